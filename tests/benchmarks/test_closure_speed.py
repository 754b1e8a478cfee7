"""The closure against the simulation that it replaces. Each is a cold process, with both cores."""

import json
import time
from functools import cache

import pytest

from hextasep import critical_system, predict
from theory.closure.resources import memory_needed, unknowns


def tube(width, sites):
    return f"--width {width} --sites {sites} --critical --no-cache --json"


@pytest.fixture(scope="module")
def yardstick(command):
    command(f"predict {tube(2, 5)} --order 3")  # Compiles the kernels.
    return cache(lambda *size: command(f"simulate gap {tube(*size)} --error 0.3%"))


@pytest.mark.parametrize(
    ("size", "order", "target"),
    [
        ((14, 41), 2, "≤ 1/5, aim 1/50"),
        ((14, 41), 3, "≤ 2.5, aim 1/2; 2 GB, aim 500 MB"),
        ((22, 89), 2, "≤ 1/5, aim 1/50"),
        ((22, 89), 3, "aim 10, in 8 GB"),
    ],
    ids=["14x41-2", "14x41-3", "22x89-2", "22x89-3"],
)
def test_against_the_simulated_gap(size, order, target, command, yardstick, record):
    ours, theirs = command(f"predict {tube(*size)} --order {order}"), yardstick(*size)
    best, gap = json.loads(ours.out)["best"]["decay_rate"], json.loads(theirs.out)["gap"]
    assert best["value"] == pytest.approx(gap["mean"], abs=best["uncertainty"])
    foreseen = memory_needed(critical_system(size[1], width=size[0]), order) / 1e6
    details = f"{ours.seconds:.1f} s against {theirs.seconds:.0f} s; {ours.megabytes:,.0f} MB, {foreseen:,.0f} foreseen"
    record(
        lambda: None, ours.seconds / theirs.seconds, f"{target}; {details}; {best['value']:.6f} for {gap['mean']:.6f}"
    )


def test_cost_follows_the_unknowns(command, record):
    """Time and memory an unknown at order 3, past those of a tiny tube, over more than a factor of ten."""
    base, costs = command(f"predict {tube(2, 5)} --order 3"), []
    for width, sites in ((10, 33), (16, 57)):
        run, count = (
            command(f"predict {tube(width, sites)} --order 3"),
            unknowns(critical_system(sites, width=width), 3),
        )
        assert json.loads(run.out)["best"]["current"]["value"] == pytest.approx(0.25)
        costs.append((count, (run.seconds - base.seconds) / count, (run.megabytes - base.megabytes) / count))
    size, seconds, memory = (large / small for small, large in zip(*costs, strict=True))
    record(lambda: None, seconds, f"about 1; memory {memory:.2f}; unknowns × {size:.0f}")


def test_order_two_in_a_running_program(yardstick, record):
    system = critical_system(41, width=14)
    predict(system, order=2)
    began = time.perf_counter()
    assert predict(system, order=2).converged
    record(lambda: None, (time.perf_counter() - began) / yardstick(14, 41).seconds, "aim 1/50")


def test_a_torus_against_the_open_tube(command, record):
    """Order 3 with its decay rate, by CPU time on one core. An open tube needs one ring more."""
    size = "--width 16 --q 1 --order 3 --jobs 1 --no-cache --json"
    command("predict --periodic --width 4 --sites 8 --density 0.5 --order 3")  # Compiles the kernels.
    command(f"predict {tube(2, 5)} --order 3")
    ours = command(f"predict --periodic --sites 64 --density 0.5 {size}")
    theirs = command(f"predict --critical --sites 65 {size}")
    assert all(json.loads(run.out)["orders"][2]["decay_rate"] > 0 for run in (ours, theirs))
    details = f"{ours.cpu_seconds:.1f} s against {theirs.cpu_seconds:.0f} s"
    memory = f"{ours.megabytes:,.0f} MB against {theirs.megabytes:,.0f} MB"
    record(lambda: None, ours.cpu_seconds / theirs.cpu_seconds, f"≤ 0.1; {details}; {memory}")
