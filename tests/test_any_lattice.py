"""Ribbons, backward hops, Langmuir kinetics and graphs, through every method."""

import csv
import itertools
import json
from pathlib import Path

import networkx
import numpy as np
import pytest
import scipy

from hextasep import InputError, System, exact, load, plot, predict, read_graph, scan_report, simulate, system_report

# Current, gap and density of ring 2, from an independent master equation.
TRUTH = {
    System(5, width=3, ribbon=True, alpha=0.5, beta=0.5): (0.2266755034, 0.1268359812, 0.5673511513),
    System(10, alpha=0.6, beta=0.4, back=0.25, gamma=0.1, delta=0.05): (0.1905186702, 0.0624538752, 0.5754119747),
    System(10, alpha=0.2, beta=0.6, attach=0.03, detach=0.01): (0.1460322066, 0.0794791333, 0.3276664781),
}
EVERYTHING = System(5, width=2, q=0.7, alpha=0.6, beta=0.4, back=0.5, gamma=0.2, delta=0.3, attach=0.05, detach=0.1)
JUNCTION = [
    ("in", "a", 0.6),
    ("in", "=b", 0.3),
    ("a", "<c>", 1),
    ("=b", "<c>", 0.5),
    ("<c>", "$d_$", 1),
    ("$d_$", "out", 0.7),
]
# One site that only ever fills, and one that only ever drains.
DEAD_ENDS = [("in", 1, 0.5), (1, 2, 1), (2, "out", 0.8), (1, "pocket", 0.1), ("spring", 2, 0.9)]


def random_graph(seed, sites=6):
    random = np.random.default_rng(seed)
    path = ["in", *random.permutation(sites).tolist(), "out"]
    extra = [tuple(random.choice(sites, 2, replace=False).tolist()) for _ in range(4)]
    pairs = [*itertools.pairwise(path), *extra, ("in", extra[0][0]), (extra[1][0], "out")]
    return System(graph=[(*pair, round(random.uniform(0.1, 1), 3) / 2) for pair in pairs])


def brute_force(system):
    """The generator as a dense matrix, and each site's occupation in each configuration."""
    source, target, rate, _ = system.bonds
    count = system.sites * system.columns
    matrix = np.zeros((1 << count,) * 2)
    for state in range(1 << count):
        for a, b, w in zip(source.tolist(), target.tolist(), rate, strict=True):
            if (a < 0 or state >> a & 1) and (b < 0 or not state >> b & 1):
                matrix[state ^ (a >= 0) << max(a, 0) ^ (b >= 0) << max(b, 0), state] += w
    return matrix - np.diag(matrix.sum(axis=0)), np.arange(1 << count)[:, None] >> np.arange(count) & 1


def z(estimate, truth):
    return np.ravel((estimate.mean - truth) / estimate.error)


@pytest.mark.parametrize("system", TRUTH, ids=["ribbon", "partially asymmetric", "Langmuir"])
def test_all_three_methods_against_an_independent_master_equation(system):
    (current, gap, density), solution = TRUTH[system], exact(system)
    assert (solution.current, solution.gap, solution.density[1]) == pytest.approx(TRUTH[system], abs=2e-10)
    steady, prediction = simulate.steady(system, error=1e-3), predict(system, order=3)
    assert (
        np.abs([*z(steady.current, current), *z(steady.density[1], density), *z(simulate.gap(system).gap, gap)]).max()
        < 4
    )
    assert np.abs(z(steady.correlation, solution.correlation)).max() < 4
    for name, truth in (("current", current), ("decay_rate", gap), ("density", solution.density)):
        best = getattr(prediction.best, name)
        assert np.all(np.abs(best.value - truth) <= best.uncertainty) and np.max(best.uncertainty) < 0.1 * np.max(truth)
    assert (prediction.phase, prediction.critical, prediction.bands, solution.asymptotic) == (None,) * 4
    if system.ribbon:
        assert np.abs(z(steady.site_density, solution.site_density)).max() < 4
        np.testing.assert_allclose(prediction.orders[2].site_density, solution.site_density, atol=0.01)
        assert np.ptp(solution.site_density[:, 1]) > 0.05


@pytest.mark.parametrize(
    "system",
    [random_graph(0), System(graph=DEAD_ENDS), System(4, alpha=0.5, beta=0, back=0.5), EVERYTHING.replace(width=1)],
    ids=["random", "dead ends", "frozen", "everything"],
)
def test_the_master_equation_against_brute_force(system):
    (matrix, occupied), solution = brute_force(system), exact(system, [1.5])
    np.testing.assert_allclose(solution.transient[0], scipy.linalg.expm(1.5 * matrix)[:, 0] @ occupied, atol=1e-11)
    np.testing.assert_allclose(solution.density, scipy.linalg.expm(3000 * matrix)[:, 0] @ occupied, atol=1e-9)
    assert solution.gap == pytest.approx(np.sort(-np.linalg.eigvals(matrix).real)[1], rel=1e-8)
    best = predict(system, order=3).best.decay_rate
    assert abs(best.value - solution.gap) <= best.uncertainty


def test_the_symmetric_chain_is_straight_at_every_order():
    system = System(9, back=1, alpha=0.8, gamma=0.2, beta=0.9, delta=0.1)
    line = 0.8 - 0.07 * np.arange(1, 10)
    for result in (exact(system), *predict(system, order=3).orders):
        np.testing.assert_allclose(result.density, line, atol=1e-9)
        assert result.current == pytest.approx(0.07)
    assert predict(system).decay_rate == pytest.approx(2 - 2 * np.cos(np.pi / 10))


def test_the_langmuir_isotherm():
    system = System(9, width=3, alpha=0.25, beta=0.75, attach=0.1, detach=0.3)
    for order in predict(system, order=3).orders:
        np.testing.assert_allclose(order.density, 0.25, atol=1e-9)
    assert np.abs(z(simulate.steady(system).density, 0.25)).max() < 4
    np.testing.assert_allclose(predict(System(401, alpha=0.9, beta=0.9, attach=0.1, detach=0.3)).density[200], 0.25)


def scores(seed, planted=1.0):
    system = random_graph(seed)
    truth, options = exact(system, [2]), {"error": 1, "seed": seed, "jobs": 1}
    system = System(graph=[(a, b, rate * planted ** (a == "in")) for a, b, rate in system.graph])
    steady = simulate.steady(system, **options)
    return np.r_[
        z(steady.density, truth.density),
        z(steady.current, truth.current),
        z(simulate.transient(system, [2], **options).density, truth.transient),
    ]


def test_z_scores_on_random_graphs():
    found = np.concatenate([scores(seed) for seed in range(30)])
    assert abs(found.mean()) < 0.3 and abs(found.std() - 1) < 0.15
    assert np.concatenate([scores(seed, 1.05) for seed in range(3)]).mean() > 1


@pytest.mark.parametrize("system", [EVERYTHING, EVERYTHING.replace(ribbon=True)], ids=["tube", "ribbon"])
def test_every_simulation_with_everything_at_once(system):
    truth = exact(system, [2], start="sine")
    assert (
        np.abs(z(simulate.difference(system, [2], start="sine").difference, truth.transient - truth.density)).max() < 4
    )
    assert abs(z(simulate.gap(system, method="population", error="3%").gap, truth.gap)[0]) < 4
    variance = simulate.fluctuations(system, [100, 300], error="2%").variance
    assert abs(z((variance[1] - variance[0]) / 200, truth.variance_rate)[0]) < 4
    np.testing.assert_allclose(
        predict(system, [2], start="sine", order=3).orders[2].transient, truth.transient, atol=2e-3
    )


def test_hops_are_counted_net():
    """One site between two-way reservoirs, with nothing at the exit: the net count is the change in its occupation."""
    result = simulate.fluctuations(System(1, alpha=1, gamma=1, beta=0), [50])
    assert np.abs([z(result.variance, 0.5), z(result.single_bond, 0.5)]).max() < 4


def test_a_tube_written_and_read_gives_the_same_results(hextasep):
    tube = "--sites 5 --width 3 --q 1 --alpha 0.4 --beta 0.7"
    assert hextasep(f"lattice {tube} --csv tube.csv --plot tube.png").status == 0
    for command in ("exact", "predict --order 3 --times 3"):
        ours, read = (json.loads(hextasep(f"{command} {system} --json").out) for system in (tube, "--graph tube.csv"))
        assert read["labels"][:4] == ["r1c1", "r1c2", "r1c3", "r2c1"]
        for first, second in zip(ours.get("orders") or [ours], read.get("orders") or [read], strict=True):
            np.testing.assert_allclose(np.repeat(first["density"], 3), second["density"], atol=1e-8)
            rate = "gap" if command == "exact" else "decay_rate"
            assert (3 * first["current"], first[rate]) == pytest.approx((second["current"], second[rate]), rel=1e-7)


@pytest.mark.parametrize("ends", [(0.2, 0.3), (0.3, 0.2), (2, 2), (0.02, 0.9)], ids=str)
def test_mean_field_on_a_long_graph_is_that_of_the_mobius_maps(ends):
    chain = System(801, q=0.8, alpha=ends[0], beta=ends[1])
    graph = System(graph=zip(["in", *range(801)], [*range(801), "out"], chain.link_rates, strict=True))
    ours, theirs = predict(graph, [30]), predict(chain, [30])
    assert (ours.current, ours.decay_rate) == pytest.approx((theirs.current, theirs.decay_rate), rel=1e-8)
    np.testing.assert_allclose([ours.density, *ours.lattice], [theirs.density, *theirs.lattice], atol=1e-7)


def test_edges_from_python():
    graph = networkx.MultiDiGraph()
    graph.add_weighted_edges_from([("in", 1, 0.25), ("in", 1, 0.25), (1, "out", "1/3")], weight="rate")
    assert System(graph=graph) == System(graph=[("in", "1", 0.5), ("1", "out", 1 / 3)])
    assert exact(System(graph=graph).replace(detach=0.5)).density[0] == pytest.approx(0.5 / (1 + 1 / 3))
    for bad, cause in (([("in", 1)], "edge 1.*rate"), ("file.csv", "read_graph")):
        with pytest.raises(InputError, match=cause):
            System(graph=bad)


@pytest.mark.parametrize(
    ("rows", "options", "cause"),
    [
        ("a,a,1", "", "line 4: the bond from 'a' to itself"),
        ("a,b,-1", "", "line 4: rate '-1.0' is negative"),
        ("a,in,1", "", "line 4"),
        ("b,c,1\nc,b,1", "", "the sites 'b', 'c'"),
        ("", "--alpha 1", "whole system"),
        ("", "--digits 20", "only for a plain"),
    ],
)
def test_bad_graphs(rows, options, cause, hextasep):
    Path("g.csv").write_text(f"source,target,rate\nin,a,1\na,out,1\n{rows}\n")
    outcome = hextasep(f"predict --graph g.csv {options}")
    assert (outcome.status, cause in outcome.err) == (2, True)


@pytest.mark.parametrize("options", ["--width 3 --ribbon", "--back 0.1", "--gamma 1", "--attach 0.1"])
def test_the_plain_tubes_critical_point_is_not_lent_to_others(options, hextasep):
    assert "--critical holds only" in hextasep(f"predict --sites 5 --critical {options}").err


def test_labels_stay_text_in_every_file(hextasep):
    Path("g.txt").write_text("".join(f"{a} {b} {rate}\n" for a, b, rate in JUNCTION))
    assert hextasep("lattice --graph g.txt --csv g.csv --plot g.svg").status == 0
    assert System(graph=read_graph("g.csv")) == System(graph=JUNCTION)
    Path("r.json").write_text(hextasep("simulate steady --graph g.csv --csv r.csv --plot r.png --json").out)
    assert [row["label"] for row in csv.DictReader(Path("r.csv").read_text().splitlines())] == [
        "a",
        "'=b",
        "<c>",
        "$d_$",
    ]
    assert load("r.json").system == System(graph=JUNCTION)
    report = system_report(System(graph=JUNCTION), "out", max_picks=1e7)
    page = Path("out/index.html").read_text()
    assert (dict(report.failures), "&lt;c&gt;" in page, "<c>" in page) == ({}, True, False)


def test_reports_and_tables(hextasep):
    ribbon = EVERYTHING.replace(ribbon=True)
    assert not system_report(ribbon, "one", max_picks=1e7).failures
    assert not scan_report(ribbon, "plane", grid=2, error=0.05).failures
    Path("g.csv").write_text("source,target,rate\nin,a,1\na,out,1\n")
    Path("t.csv").write_text("sites,width,ribbon,alpha,beta,back,graph\n5,3,yes,0.5,0.5,,\n,,,,,,g.csv\n")
    rows = list(csv.DictReader(hextasep("predict --table t.csv").out.splitlines()))
    assert [float(row["current"]) for row in rows] == pytest.approx([predict(next(iter(TRUTH))).current, 0.5])


def test_a_trajectory_is_one_history_of_the_true_dynamics(tmp_path):
    system, times = System(6, alpha=0.5, beta=0.3), [4, 0, 1.5]
    histories = np.array(
        [simulate.trajectory(system, times, start="sine", seed=seed).occupation for seed in range(300)]
    )
    truth = exact(system, times, start="sine").transient
    assert set(histories.ravel()) == {0, 1}
    assert np.all(np.abs(histories.mean(axis=0) - truth) <= 4 * np.sqrt(truth * (1 - truth) / 300))
    # With the exit closed, no particle is ever lost along one history.
    closed = simulate.trajectory(system.replace(beta=0), np.arange(30), clock="sweep")
    assert np.all(np.diff(closed.occupation.sum(axis=1)) >= 0)
    (tmp_path / "t.json").write_text(json.dumps(closed.to_dict()))
    assert plot(load(tmp_path / "t.json")).axes[0].get_ylabel() == "time t"
