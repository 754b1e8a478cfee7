"""Any thread gives the same bits, and the user's own global settings are neither used nor changed."""

import decimal
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import mpmath
import numpy as np
import pytest
import threadpoolctl

from hextasep import Rate, System, critical_system, exact, formula, plot, predict, simulate


def chain(sites):
    return System(sites, alpha=0.3, beta=0.6)


def picture(folder):
    plot(predict(chain(5)), folder / "p.svg")
    return (folder / "p.svg").read_bytes()


TASKS = [
    lambda _: predict(chain(61), [20]).to_dict(),
    lambda _: predict(chain(9), [20]).to_dict(),
    lambda _: predict(chain(5)).to_dict(),
    lambda _: predict(critical_system(7, q=1), digits=60, symbolic=True).summary(),
    lambda _: predict(chain(9), [2], order=3).to_dict(),
    lambda _: exact(chain(7), [1]).to_dict(),
    lambda _: simulate.steady(chain(3)).density.to_dict(),
    lambda _: formula("critical_beta", cell="1,2,3").value,
    lambda _: str(Rate("sqrt(2)").precise(40)._mpf_),
    picture,
]


def settings():
    threads = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
    return mpmath.mp.prec, dict.copy(matplotlib.rcParams), list(warnings.filters), np.geterr(), threads


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    return [task(tmp_path_factory.mktemp("alone")) for task in TASKS]


def test_threads_give_the_same_bits_and_change_no_setting(alone, tmp_path_factory):
    before, interval = settings(), sys.getswitchinterval()
    folders = [tmp_path_factory.mktemp("thread") for _ in TASKS * 3]
    sys.setswitchinterval(1e-4)
    try:
        with ThreadPoolExecutor(6) as pool:
            together = list(pool.map(lambda task, folder: task(folder), TASKS * 3, folders))
    finally:
        sys.setswitchinterval(interval)
    assert together == alone * 3
    assert settings() == before


def test_the_users_own_settings_change_no_result(alone, tmp_path):
    with (
        mpmath.workdps(3),
        decimal.localcontext(prec=3),
        matplotlib.rc_context({"font.size": 30}),
        np.errstate(all="raise"),
    ):
        before = settings()
        assert [task(tmp_path) for task in TASKS] == alone
        assert settings() == before
