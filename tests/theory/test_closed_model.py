"""Rings, tori and closed graphs as bond lists."""

import itertools
import json
from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from theory import InputError, System
from theory.model import USUAL_START, counted_bonds, network_of, start_profile
from theory.model.results import flow_notes


def test_a_torus_is_a_honeycomb_with_no_seam():
    torus = System(8, width=4, p=1, q=0.3, periodic=True, particles=5)
    graph = nx.Graph([edge[:2] for edge in torus.edges()])
    assert {degree for _, degree in graph.degree} == {3}
    assert Counter(map(len, nx.simple_cycles(graph, 6))) == {6: 16}
    assert Counter(edge.rate for edge in torus.edges()) == {1: 16, 0.3: 32}
    assert len(torus.replace(ribbon=True).edges()) == 48 - 4


def test_a_ring_takes_n_rates_and_counts_from_the_last_site_to_the_first():
    ring = System(bond_rates=[1, 2, 3], periodic=True, particles=1, back=0.5)
    assert ring.edges()[:3] == [("1", "2", 1), ("2", "3", 2), ("3", "1", 3)]
    assert counted_bonds(ring, 0).tolist() == counted_bonds(ring, 3).tolist() == [0, 0, 1, 0, 0, -1]
    assert counted_bonds(System(graph=ring.edges(), particles=1), 0).tolist() == [1, 0, 0, -1, 0, 0]
    for system in (
        ring,
        System(graph=ring.edges(), particles=2),
        System(4, width=2, ribbon=True, periodic=True, density=1),
    ):
        assert System.from_dict(json.loads(json.dumps(system.to_dict()))) == system


def test_a_density_is_rounded_with_a_note():
    ring = System(10, periodic=True, density="1/3")
    assert ring.particles == 3 and "rounded to 3" in flow_notes(ring)[0]
    assert flow_notes(ring.replace(density=0.7)) == [] and ring.replace(density=0.7).particles == 7


def test_where_particles_settle_agrees_with_the_graph_of_configurations():
    random, outcomes = np.random.default_rng(1), Counter()
    for _ in range(300):
        edges = {tuple(random.choice(5, 2, replace=False).tolist()) for _ in range(random.integers(3, 9))}
        sites = list(dict.fromkeys(itertools.chain(*edges)))
        particles = int(random.integers(len(sites) + 1))
        moves = nx.DiGraph()
        for state in map(frozenset, itertools.combinations(sites, particles)):
            moves.add_node(state)
            moves.add_edges_from((state, state ^ {a, b}) for a, b in edges if a in state and b not in state)
        ending, *others = nx.attracting_components(moves)
        outcomes[bool(others)] += 1
        if others:
            with pytest.raises(InputError, match="depends on the start"):
                System(graph=[(*edge, 1) for edge in edges], particles=particles)
            continue
        fills, drains = network_of(System(graph=[(*edge, 1) for edge in edges], particles=particles)).reach
        assert fills.tolist() == [any(site in state for state in ending) for site in sites]
        assert drains.tolist() == [any(site not in state for state in ending) for site in sites]
    assert min(outcomes.values()) > 50


def test_starts_hold_the_particles():
    torus = System(4, width=2, periodic=True, particles=3)
    assert start_profile(torus, USUAL_START).tolist() == [3 / 8] * 4
    assert start_profile(torus, "packed").tolist() == [1, 0.5, 0, 0]
    assert start_profile(torus, [0.333333, 0.333333, 0.333333, 0.5]).sum() == pytest.approx(1.5, abs=1e-14)
    for start in ("empty", "full", [0.5] * 4):
        with pytest.raises(InputError, match="but the lattice has 3"):
            start_profile(torus, start)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--sites 8 --periodic --particles 3 --alpha 1", "no --alpha"),
        ("--sites 8 --periodic --particles 9", "do not fit"),
        ("--sites 8 --periodic --density 1.5", "above 1"),
        ("--sites 8 --periodic", "--particles or --density"),
        ("--sites 8 --particles 3 --alpha 1 --beta 1", "need --periodic"),
        ("--sites 9 --width 2 --periodic --particles 3", "8 or 12"),
        ("--sites 8 --periodic --particles 3 --attach 1", "no attach"),
        ("--graph fork.csv --particles 1", "depends on the start"),
        ("--graph fork.csv", "give the number of particles"),
    ],
)
def test_bad_input_gets_one_line(options, words, hextasep):
    Path("fork.csv").write_text("source,target,rate\na,b,1\na,c,1\n")
    outcome = hextasep(f"lattice {options}")
    assert outcome.status == 2 and words in outcome.err and outcome.err.count("\n") == 1
