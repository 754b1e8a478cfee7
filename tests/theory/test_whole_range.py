"""Over the whole stated range of rates and times: a finite answer with the model's symmetry, or a clear refusal."""

import json

import numpy as np
import pytest
import scipy
from hypothesis import example, given, settings
from hypothesis import strategies as st

from theory import ComputationError, InputError, System, exact, predict

RATES = st.one_of(st.floats(-30, 30), st.floats(-3, 3), st.floats(-7, 7)).map(lambda power: float(f"{10**power:.3g}"))
TIMES = st.one_of(st.floats(-300, 15), st.floats(-3, 6)).map(lambda power: 10**power)
METHODS = {
    "exact": lambda system, times, start: (lambda r: (r, r.current, r.density, r.gap, r.transient))(
        exact(system, times, start=start)
    ),
    "mean field": lambda system, times, start: (lambda r: (r, r.current, r.density, r.decay_rate, r.lattice))(
        predict(system, times, start=start)
    ),
    "closure": lambda system, times, start: (
        lambda r: (r, *(getattr(r.orders[1], name) for name in ("current", "density", "decay_rate", "transient")))
    )(predict(system, times, start=start, order=2)),
}


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=40)
@given(rates=st.lists(RATES, min_size=2, max_size=6), time=TIMES)
@example(rates=[1, 1, 1, 1, 3e6], time=5)
@example(rates=[1, 1, 4, 1, 4, 1, 4, 1], time=1e-200)
def test_particles_and_holes(method, rates, time):
    """Exchanging them reverses the list of rates, and turns an empty start into a full one."""
    answers = []
    for ordered, start in ((rates, "empty"), (rates[::-1], "full")):
        try:
            result, *values = METHODS[method](
                System(alpha=ordered[0], bond_rates=ordered[1:-1], beta=ordered[-1]), [time], start
            )
        except (InputError, ComputationError) as refusal:
            assert 20 < len(str(refusal)) < 300
            return
        json.dumps(result.to_dict(), allow_nan=False)
        assert result.notes or not any(value is None for value in values)
        answers.append(values)
    for mirror, first, second in zip((False, True, False, True), *answers, strict=True):
        if first is not None and second is not None:
            if mirror:
                np.testing.assert_allclose(first, 1 - second[..., ::-1], atol=1e-6)
                assert first.min() >= 0 and first.max() <= 1
            else:
                assert first == pytest.approx(second, rel=1e-5, abs=0)


def test_a_stiff_time_course_against_the_matrix_exponential():
    generator = np.array([[-1, 3e6, 0, 0], [0, -3e6 - 1, 1, 0], [1, 0, -1, 3e6], [0, 1, 0, -3e6]])  # 00, 01, 10, 11
    later = scipy.linalg.expm(5 * generator)[:, 0]
    found = exact(System(2, alpha=1, beta=3e6), [5]).transient[0]
    np.testing.assert_allclose(found, [later[2:].sum(), later[1::2].sum()], rtol=1e-7)


def test_an_instant_after_the_start():
    assert predict(System(7, alpha=1, beta=1, q=2), [1e-200]).lattice[0].tolist() == [1e-200, 0, 0, 0, 0, 0, 0]


def test_the_master_equation_reports_progress():
    heard = []
    exact(System(13, alpha=1, beta=1), [3], progress=heard.append)
    assert {each.label for each in heard} == {"time course", "gap and variance"}
