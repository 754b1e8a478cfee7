"""A graph in separate parts relaxes as its slowest part does."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from simulate.engine.lattice import Layout
from simulate.results import Gap
from simulate.running.options import Target, Work
from theory.model import RESERVOIR, System, quoted
from theory.support.store import fingerprint

_ROUGH = Target(0.05, relative=True)
_SIGMAS = 4


def separate_parts(system: System) -> list[System]:
    """The parts that only the reservoirs join."""
    if system.graph is None or system.labels is None:
        return [system]
    import scipy.sparse.csgraph  # Slow to load, and chains and tubes do without it.

    source, target, _, _ = system.bonds
    inner = (source != RESERVOIR) & (target != RESERVOIR)
    joins = scipy.sparse.csr_matrix((np.ones(inner.sum()), (source[inner], target[inner])), (system.sites,) * 2)
    count, numbers = scipy.sparse.csgraph.connected_components(joins, directed=False)
    part_of = dict(zip(system.labels, numbers, strict=True))
    edges = [[edge for edge in system.graph if n in (part_of.get(edge[0]), part_of.get(edge[1]))] for n in range(count)]
    return [system] if count == 1 else [system.replace(graph=each) for each in edges]


def slowest_part(parts: list[System], target: Target, measure: Callable[[System, Target], Gap]) -> Gap:
    """The gap of the slowest, with the work of all. Only those that may be the slowest are run to the `target`."""
    unlike = {fingerprint(Layout.of(part)): part for part in reversed(parts)}
    found = [measure(part, _ROUGH) for part in unlike.values()]
    ceiling = min(each.gap.mean + _SIGMAS * each.gap.error for each in found)
    rivals = [n for n, each in enumerate(found) if each.gap.mean - _SIGMAS * each.gap.error <= ceiling]
    for n in rivals:
        if not found[n].converged or target.work_needed(found[n].gap) > 1:
            found[n] = measure(found[n].system, target)
    slowest = min((found[n] for n in rivals), key=lambda each: each.gap.mean)
    notes = [f"The graph is in {len(parts)} separate parts. This is the gap of the one with {_a_site(slowest)}."]
    unsure = [
        each
        for each in (found[n] for n in rivals)
        if each is not slowest and not each.converged and each.gap.mean - _SIGMAS * each.gap.error < slowest.gap.mean
    ]
    notes += [f"The part with {_a_site(each)} may be slower still: its gap is only {each.gap}." for each in unsure]
    return replace(
        slowest,
        converged=slowest.converged and not unsure,
        notes=(*slowest.notes, *notes),
        work=Work(sum(each.work.bond_time for each in found), sum(each.work.cpu_seconds for each in found)),
    )


def _a_site(result: Gap) -> str:
    assert result.system.labels
    return f"the site {quoted(result.system.labels[0])}"
