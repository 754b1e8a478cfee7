import math
import subprocess
import sys
from collections import Counter
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from theory import InputError, Rate, System
from theory.model import checked_times, start_profile


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1/3", 1 / 3),
        ("2*(sqrt(2)-1)", 2 * (math.sqrt(2) - 1)),
        ("1.0D-3", 1e-3),
        ("2^3^2", 512),
        ("-2^2+5", 1),
        ("2**-1", 0.5),
        (" .5 ", 0.5),
        ("007", 7),
        ("SQRT(4)", 2),
        ("1 − 0.25", 0.75),
        ("sqrt(2)^2-2", 0),
        (Fraction(1, 4), 0.25),
        (np.float64(0.1), 0.1),
    ],
)
def test_rate_values(text, value):
    assert float(Rate(text)) == pytest.approx(value, rel=1e-15, abs=0)


def test_rates_stay_exact():
    with mpmath.workdps(80):
        assert abs(Rate("1/3").precise(70) * 3 - 1) < 1e-70
        assert abs(Rate(0.4).precise(70) * 5 - 2) < 1e-70
        assert abs(Rate("(1 + 1e-25) - 1").precise(70) * 10**25 - 1) < 1e-70
    assert Rate("2/4") == Rate(0.5)


@pytest.mark.parametrize(
    "text",
    [
        "9^9^9",
        "2^2^2^2^2^2",
        "(1+1e-9)^(10^9)",
        "(" * 300 + "1" + ")" * 300,
        "-" * 900 + "1",
        "1" + "+1" * 400,
        "1e999999999",
        "-1",
        "1/0",
        "1/(sqrt(2)^2-2)",
        "0^-1",
        "sqrt(-1)",
        "nan",
        "inf",
        "1e40",
        "1e-40",
        "",
        "abs(1)",
        "e",
        "1 2",
        "2(3)",
        "1//2",
        "sqrt",
        "sqrt(1,2)",
        "0x10",
        "1_0",
        "n0",
        "__import__('os')",
        True,
        None,
        math.nan,
        10**5000,
    ],
    ids=lambda text: "huge" if isinstance(text, int) else str(text)[:20],
)
def test_bad_rates_are_refused_in_one_line(text):
    with pytest.raises(InputError) as error:
        Rate(text)
    assert len(str(error.value)) < 200


@pytest.mark.parametrize(("width", "cells"), [(3, 1), (4, 3), (14, 10)])
def test_tube_has_the_papers_bonds(width, cells):
    system = System(4 * cells + 1, width=width, q=0.3, alpha=0.1, beta=0.2)
    source, target, rate, _ = system.bonds
    assert len(rate) == system.bond_count == width * (6 * cells + 2)
    assert Counter(rate) == {0.1: width, 0.2: width, 1: 2 * cells * width, 0.3: 4 * cells * width}
    degrees = Counter([*source, *target])
    assert {degrees[site] for site in range(width * system.sites) if 0 < site % system.sites < system.sites - 1} == {3}


def test_slanted_bonds_alternate():
    source, target, _, link = System(5, width=4, alpha=1, beta=1).bonds
    assert set(target[(link == 2) & (source // 5 == 0)] // 5) == {0, 1}
    assert set(target[(link == 4) & (source // 5 == 0)] // 5) == {0, 3}


def test_chain_and_tube_share_link_rates():
    expected = [0.1, 0.7, 0.6, 0.7, 0.6, 0.2]
    ends = {"alpha": 0.1, "beta": 0.2}
    assert list(System(5, p=0.7, q=0.3, **ends).link_rates) == expected
    assert list(System(5, width=3, p=0.7, q=0.3, **ends).link_rates) == expected
    assert list(System(width=3, bond_rates=[0.7, 0.3, 0.7, 0.3], **ends).link_rates) == expected
    assert list(System(bond_rates=[0.7, 0.6, 0.7, 0.6], **ends).link_rates) == expected


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"sites": 40, "width": 3}, "37 and 41"),
        ({"sites": 0}, "sites"),
        ({"sites": 2.5}, "whole"),
        ({"sites": 10**9}, "2,000,001"),
        ({"sites": 5, "width": 0}, "width"),
        ({"sites": 3, "bond_rates": [1, 1]}, "one or the other"),
        ({}, "sites"),
        ({"bond_rates": [1, -1]}, "bond rate 2"),
    ],
)
def test_bad_systems(arguments, cause):
    with pytest.raises(InputError, match=cause):
        System(alpha=1, beta=1, **arguments)


def test_system_is_immutable():
    system = System(5, alpha=1, beta=1)
    with pytest.raises(AttributeError):
        system.sites = 7
    with pytest.raises(ValueError, match="read-only"):
        system.bonds.rate[0] = 2


def test_starts_and_times():
    system = System(8, alpha=1, beta=1)
    assert list(start_profile(system, "sine")) == [1, 1, 0, 0, 0, 1, 1, 1]
    for start in ("half", [0.5] * 7, [1.5] * 8, [math.nan] * 8):
        with pytest.raises(InputError):
            start_profile(system, start)
    for times, clock in (
        ([-1], "continuous"),
        ([], "continuous"),
        ([math.inf], "continuous"),
        ([0.5], "sweep"),
        ([1], "wall"),
    ):
        with pytest.raises(InputError):
            checked_times(system, times, clock)
    with pytest.raises(InputError, match="probabilities"):
        checked_times(System(3, q=1, alpha=1, beta=1), [1], "sweep")


def test_the_model_loads_no_sympy():
    code = (
        "import sys, theory.model; from theory import System, exact; assert callable(exact); sys.exit('sympy' in "
        "sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
