"""`hextasep report`: the paper, figure by figure."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, Unpack

from compare.paper.base import EFFORTS, Effort, Figure, by_effort
from compare.paper.figures import FIGURES, FULL_EFFORT_ONLY
from compare.paper.requests import Request, run, with_a_cache
from compare.paper.theories import Theories
from compare.report.content import Content
from compare.report.folder import Report, ReportWriter
from compare.report.progress import Meter
from simulate import RunOptions
from theory.model import ComputationError, InputError, quoted
from theory.support.precision import SYMPY_LOCK
from theory.symbolic.errata import errata

_DRAWING_SECONDS = 1.5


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
    meter = Meter(options, sum(request.seconds for request in requests), sum(sizes.values()))
    results: dict[Request, Any] = {}

    def add(figure: Figure, closure: Theories) -> None:
        def make() -> Content:
            found = {key: results[request] for key, request in needs[figure.id].items()}
            for failure in (result for result in found.values() if isinstance(result, Exception)):
                raise failure
            closure.notes.clear()
            content = figure.build(found, closure)
            short = (
                f"The {request} fell short of this effort's precision."
                for request in needs[figure.id].values()
                if request.precision and request.precision(results[request]) > request.goal
            )
            return replace(content, notes=(*content.notes, *short, *closure.notes))

        seed = options.get("seed", 0)
        with SYMPY_LOCK, meter.beside(f"{figure.id}: theory and drawing", sizes[figure.id]):
            writer.add(
                figure.id,
                figure.title,
                make,
                f"hextasep report --only {figure.id} --effort {effort} --seed {seed} --out {figure.id}",
            )

    # Solving and drawing mostly keep one core busy, so they go on beside the simulations of later figures.
    # Through a cache, a time course finds the steady state that another figure solved.
    with with_a_cache(meter.aside()) as aside, ThreadPoolExecutor(1) as builder, meter.stopping(builder):
        closure = Theories(effort, aside)
        corrections, built = builder.submit(_corrections), []
        for figure in figures:
            for request in needs[figure.id].values():
                if request not in results:
                    results[request] = _simulated(request, figure, meter, writer)
            built.append(builder.submit(add, figure, closure))
        meter.end_parts()
        for future in built:
            future.result()
    return writer.finish("paper.html", {"effort": effort, "errata": corrections.result()})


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


def _simulated(request: Request, figure: Figure, meter: Meter, writer: ReportWriter) -> Any:
    """The result, or the error that prevented it, which then fails only the figures that need it."""
    try:
        result = run(request, meter.part(f"{figure.id}: {request}", request.seconds))
    except (ComputationError, InputError) as error:
        return error
    writer.record(result)
    return result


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
