"""`hextasep report`: the paper, figure by figure."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

from compare.paper.base import EFFORTS, Effort, Figure, Needs, by_effort
from compare.paper.figures import FIGURES, FULL_EFFORT_ONLY
from compare.paper.requests import Request, run, with_a_cache
from compare.paper.theories import Theories
from compare.report.content import Content
from compare.report.folder import Drawn, Report, ReportWriter, drawn
from compare.report.progress import Meter
from simulate import RunOptions
from theory.model import ComputationError, InputError, available_cores, quoted
from theory.support.precision import SYMPY_LOCK
from theory.support.resources import memory_available
from theory.symbolic.errata import errata

_DRAWING_SECONDS = 1.0
# The figures that are built at once, by effort, and the bytes that they then take. At full effort one alone takes 7 GB.
_MOST_BUILDERS, _MEMORY_OF_BUILDERS = (3, 3, 1), 3e9


def paper_report(
    out: str | os.PathLike[str] = "report",
    *,
    only: Iterable[str] | None = None,
    effort: str = "standard",
    **options: Unpack[RunOptions],
) -> Report:
    """Remake the figures and the table of arXiv:1502.06829 in the folder `out`, and judge its claims.

    `only` takes ids such as "fig10" and "table1". `effort` is "quick", "standard" or "full".
    """
    if effort not in EFFORTS:
        raise InputError(f"effort must be quick, standard or full, not {quoted(effort)}")
    figures = _chosen(only, effort)
    writer = ReportWriter(out, [figure.id for figure in figures], options)
    needs = {figure.id: figure.needs(effort) for figure in figures}
    requests = dict.fromkeys(request for each in needs.values() for request in each.values())
    sizes = _building_seconds(figures, effort)
    builders = _builders(effort, options)
    meter = Meter(options, sum(request.seconds for request in requests), sum(sizes.values()), builders)
    results: dict[Request, Any] = {}

    def draw(figure: Figure, theories: Theories) -> Drawn:
        command = f"hextasep report --only {figure.id} --effort {effort} --seed {options.get('seed', 0)}"
        with meter.beside(f"{figure.id}: theory and drawing", sizes[figure.id]), SYMPY_LOCK:
            make = partial(_content, figure, needs[figure.id], results, replace(theories, notes=[]))
            return drawn(figure.id, figure.title, make, f"{command} --out {figure.id}")

    def draw_all(group: Sequence[Figure], theories: Theories) -> dict[str, Drawn]:
        return {figure.id: draw(figure, theories) for figure in group}

    # One solve seldom keeps more than a core busy, so figures are built side by side, and beside the simulations of
    # later ones. Through a cache, a time course finds the steady state that another figure solved.
    with with_a_cache(meter.aside()) as aside, ThreadPoolExecutor(builders) as pool, meter.stopping(pool):
        theories = Theories(effort, aside, solving=_without_sympy_lock)
        corrections, built = pool.submit(_corrections), []
        for group in _in_working_order(figures, needs, sizes):
            for request in needs[group[0].id].values():
                if request not in results:
                    results[request] = _simulated(request, group[0], meter)
            built.append(pool.submit(draw_all, group, theories))
        meter.end_parts()
        sections = {name: section for future in built for name, section in future.result().items()}
    for request in requests:
        if not isinstance(results[request], Exception):
            writer.record(results[request])
    for figure in figures:
        writer.append(sections[figure.id])
    return writer.finish("paper.html", {"effort": effort, "errata": corrections.result()})


def _builders(effort: Effort, options: RunOptions) -> int:
    """Only one where memory is short, since a figure would otherwise find less free, and take a lower order."""
    if memory_available() < _MEMORY_OF_BUILDERS:
        return 1
    return min(by_effort(effort, *_MOST_BUILDERS), options.get("jobs") or available_cores(), available_cores())


def _in_working_order(
    figures: Sequence[Figure], needs: Mapping[str, Needs], sizes: Mapping[str, float]
) -> list[list[Figure]]:
    """Figures that share their solutions form a group. Those with the most theory for their simulation come first, so
    that the builders soon have work, and little is left for them when the simulations end."""
    groups: dict[Any, list[Figure]] = {}
    for figure in figures:
        groups.setdefault(figure.needs, []).append(figure)

    def simulation_per_theory(group: Sequence[Figure]) -> float:
        return sum(request.seconds for request in needs[group[0].id].values()) / sum(sizes[each.id] for each in group)

    return sorted(groups.values(), key=simulation_per_theory)


@contextmanager
def _without_sympy_lock() -> Iterator[None]:
    """A figure holds the lock for its own formulas. The solvers take it themselves when they need it."""
    SYMPY_LOCK.release()
    try:
        yield
    finally:
        SYMPY_LOCK.acquire()


def _content(figure: Figure, needs: Needs, results: Mapping[Request, Any], theories: Theories) -> Content:
    found = {key: results[request] for key, request in needs.items()}
    for failure in (result for result in found.values() if isinstance(result, Exception)):
        raise failure
    content = figure.build(found, theories)
    short = (
        f"The {request} fell short of this effort's precision."
        for request in needs.values()
        if request.precision and request.precision(results[request]) > request.goal
    )
    return replace(content, notes=(*content.notes, *short, *theories.notes))


def _building_seconds(figures: Sequence[Figure], effort: Effort) -> dict[str, float]:
    first = {figure.needs: figure for figure in reversed(figures)}
    return {
        figure.id: _DRAWING_SECONDS + by_effort(effort, *figure.seconds) * (first[figure.needs] is figure)
        for figure in figures
    }


def _corrections() -> list[dict[str, Any]]:
    with SYMPY_LOCK:
        return [
            {
                "title": item.title,
                "equations": item.equations,
                "case": item.case,
                **dict(zip(("printed", "derived"), item.numbers(), strict=True)),
            }
            for item in errata()
        ]


def _simulated(request: Request, figure: Figure, meter: Meter) -> Any:
    """The result, or the error that prevented it, which then fails only the figures that need it."""
    try:
        return run(request, meter.part(f"{figure.id}: {request}", request.seconds))
    except (ComputationError, InputError) as error:
        return error


def _chosen(only: Iterable[str] | None, effort: str) -> list[Figure]:
    available = [name for name in FIGURES if effort == "full" or name not in FULL_EFFORT_ONLY]
    if only is None:
        return [FIGURES[name] for name in available]
    names = {name.strip().lower() for name in ([only] if isinstance(only, str) else only)}
    names = {f"fig0{name[3]}" if len(name) == 4 and name.startswith("fig") else name for name in names}
    for name in sorted(names - set(available)) if names else [""]:
        if name in FULL_EFFORT_ONLY:
            raise InputError(f"{name} is made only at full effort")
        raise InputError(f"unknown figure {quoted(name)}: choose from {', '.join(FIGURES)}")
    return [FIGURES[name] for name in available if name in names]
