"""A slow bond is the system with its rates written out, for every method."""

import pickle

import pytest

from hextasep import InputError, System, exact, simulate

ENDS = {"alpha": 1, "beta": 0.5}
FORK = [("in", "a", 1), ("a", "b", 1), ("a", "c", 0.5), ("b", "out", 1), ("c", "out", 1)]


@pytest.mark.parametrize(
    ("system", "written_out"),
    [
        (System(5, q="1/3", slow_bond={3: 0.2}, **ENDS), System(bond_rates=[1, "2/3", 0.2, "2/3"], **ENDS)),
        (System(5, width=2, slow_bond="2:0.1", **ENDS), System(bond_rates=[1, 0.1, 1, 0.5], width=2, **ENDS)),
        (System(3, slow_bond=["0:0.3", (3, 0.2)], **ENDS), System(3, alpha=0.3, beta=0.2)),
        (
            System(3, periodic=True, particles=1, slow_bond=(3, 0.2)),
            System(bond_rates=[1, 1, 0.2], periodic=True, particles=1),
        ),
        (System(graph=FORK, slow_bond={2: 0.1}), System(graph=[*FORK[:2], ("a", "c", 0.1), *FORK[3:]])),
    ],
    ids=str,
)
def test_it_equals_the_rates_written_out(system, written_out):
    assert system == written_out == System.from_dict(system.to_dict()) == pickle.loads(pickle.dumps(system))


def test_it_stays_when_another_argument_is_replaced():
    system = System(4, slow_bond={1: 0.2}, **ENDS)
    assert system.replace(q=1, sites=5) == System(bond_rates=[0.2, 2, 1, 2], **ENDS)
    assert system.replace(slow_bond=None) == System(4, **ENDS)
    assert system.replace(bond_rates=[1, 2]) == System(bond_rates=[1, 2], **ENDS)
    assert str(system).endswith("β = 0.5, link 1 at rate 0.2")


def test_the_parts_of_a_graph_do_not_each_get_the_slow_bond():
    lanes = [("in", "a", 1), ("a", "b", 1), ("b", "out", 1), ("in", "c", 0.2), ("c", "d", 1), ("d", "out", 0.2)]
    system = System(graph=lanes, slow_bond={1: 0.05})
    found = simulate.gap(system, error="3%", jobs=1).gap
    assert found.mean == pytest.approx(exact(system).gap, abs=4 * found.error)


@pytest.mark.parametrize("given", ["3", "x:1", "6:1", "-1:1", "2:-1", "2:1:3", ["2:1", "2:3"], {1.5: 1}, 3])
def test_what_is_no_link_and_rate_is_refused(given):
    with pytest.raises(InputError, match=r"link|slow bond"):
        System(5, slow_bond=given, **ENDS)
