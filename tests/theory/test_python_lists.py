"""Lists from Python go where their labels say, or are refused."""

import numpy as np
import pandas as pd
import pytest

from hextasep import InputError, System, simulate
from theory.model import checked_times, start_profile

RATES = [0.5, 0.25, 0.75]
LANE = [("in", "a", 1), ("a", "b", 0.5), ("b", "out", 1)]
BACKWARDS = System(graph=LANE[::-1])  # Its sites are b, a.
NUMBERED = System(graph=[(1, "out", 1), (0, 1, 1), ("in", 0, 1)])  # Its sites are 1, 0.


def chain(rates):
    return System(bond_rates=rates, alpha=1, beta=1)


@pytest.mark.parametrize(
    "given",
    [
        {1: 0.5, 2: 0.25, 3: 0.75},
        {"2": 0.75, "0": 0.5, "1": 0.25},
        {(2, 3): 0.25, (1, 2): 0.5, (3, 4): 0.75},
        {"k3": 0.75, "k1": 0.5, "k2": 0.25},
        {"rate": RATES},
        pd.DataFrame(RATES),
        pd.DataFrame({"codon": ["AUG", "GCU", "AUG"], "w": RATES}),
        pd.DataFrame({"bond": [3, 1, 2], "rate": [0.75, 0.5, 0.25], "error": 0.1}),
        pd.DataFrame({"rate": RATES}).to_records(),
        pd.Series(RATES).sort_values(),
        pd.Series(RATES, ["AUG", "GCU", "AUG"], dtype="float32"),
        np.c_[RATES],
        np.ma.array(RATES),
        [np.array(rate) for rate in RATES],
        dict(enumerate(RATES)).values(),
    ],
    ids=lambda given: type(given).__name__,
)
def test_bond_rates_in_any_container(given):
    assert chain(given) == chain(RATES)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (set(RATES), "no order"),
        (dict.fromkeys(RATES).keys(), "no order"),
        ({5: 0.1}, "begins at 5"),
        ({1: 0.5, 3: 0.75}, "missing"),
        ({1: 0.5, "1": 0.75}, "repeated"),
        ({"AUG": 0.5, "GCU": 0.25}, "does not say where"),
        (pd.Series([0.5, None, 0.75]), "bond rate 2"),
        (pd.Series([0.5, None, 0.75]).dropna(), "missing"),
        (pd.Series({"AUG": 0.5, "GCU": 0.25, "Total": 0.75}), "'Total' is no site or bond"),
        (pd.Series(RATES, name="dwell_time"), "are times"),
        (pd.DataFrame({"tau (ms)": RATES}), "are times"),
        (pd.DataFrame({"slow": RATES, "fast": RATES}), "give one"),
        (np.ma.array(RATES, mask=[0, 1, 0]), "value 2 is masked"),
        (pd.DataFrame({"bond": [1, 2]}), "name it 'rate'"),
        (np.ones((2, 2)), "flat"),
        (b"\x01\x02", "list"),
        (0.5, "sequence"),
    ],
)
def test_doubtful_bond_rates(given, cause):
    with pytest.raises(InputError, match=cause):
        chain(given)


@pytest.mark.parametrize(
    ("system", "start"),
    [
        (BACKWARDS, pd.Series({"a": 0.9, "b": 0.1})),
        (BACKWARDS, {"a": 0.9, "b": 0.1}),
        (BACKWARDS, pd.Series([0.1, 0.9])),
        (BACKWARDS, pd.DataFrame({"who": ["a", "b"], "density": [0.9, 0.1]})),
        (BACKWARDS, {"site": [1, 2], "label": ["a", "b"], "density": [0.9, 0.1]}),
        (NUMBERED, {0: 0.9, 1.0: 0.1}),
        (NUMBERED, pd.Series([0.9, 0.1], index=[0, 1])),
        (NUMBERED, pd.Series({"0": 0.9, "1": 0.1}).rename_axis("label")),
        (System(2, alpha=1, beta=1), pd.Series({2: 0.9, 1: 0.1})),
    ],
)
def test_a_start_goes_by_its_labels(system, start):
    assert start_profile(system, start).tolist() == [0.1, 0.9]


@pytest.mark.parametrize(
    ("system", "start", "cause"),
    [
        (BACKWARDS, {"a": 0.9, "c": 0.1}, "no site 'c'"),
        (BACKWARDS, {"a": 0.9}, "the site 'b'"),
        (BACKWARDS, pd.Series([0.9, 0.1, 0.2], ["a", "b", "a"]), "repeated"),
        (BACKWARDS, {0.9, 0.1}, "no order"),
        (BACKWARDS, [0.9, None], "missing"),
        (BACKWARDS, np.array([0.9, 0.1j]), "real"),
        (NUMBERED, pd.Series([0.9, 0.1]), "labels or their places"),
        (NUMBERED, {1: 0.9, 2: 0.1}, "no site '2'"),
    ],
)
def test_doubtful_starts(system, start, cause):
    with pytest.raises(InputError, match=cause):
        start_profile(system, start)


def test_a_history_begins_with_the_labelled_start():
    assert simulate.trajectory(BACKWARDS, [0], start={"a": 1, "b": 0}).occupation.tolist() == [[0, 1]]


def test_times_keep_their_order_and_must_be_numbers():
    for times in (pd.Series([4, 2], [7, 3]), pd.DataFrame({"t": [4, 2]}), iter([4, 2]), range(4, 0, -2)):
        assert checked_times(BACKWARDS, times).tolist() == [4, 2]
    assert checked_times(BACKWARDS, np.array(3)).tolist() == checked_times(BACKWARDS, 3).tolist() == [3]
    for times in ({1: 2}, {1, 2}, np.ma.array([1, 2], mask=[0, 1]), np.array([1], "m8[s]"), [True], [pd.NA]):
        with pytest.raises(InputError, match="times"):
            checked_times(BACKWARDS, times)


def test_single_values():
    assert System(np.array(3), alpha=np.array(0.5), beta=np.array(0.1, "float32")) == System(3, alpha=0.5, beta=0.1)
    assert System(5, width=2, alpha=1, beta=1, ribbon=np.True_).ribbon is True
    for ribbon in ("False", np.nan, 2, [False]):
        with pytest.raises(InputError, match="True or False"):
            System(5, width=2, alpha=1, beta=1, ribbon=ribbon)
