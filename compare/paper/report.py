"""`hextasep report`: the paper, figure by figure."""

from __future__ import annotations

import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Unpack

from compare.paper.base import EFFORTS, Figure
from compare.paper.figures import FIGURES, FULL_EFFORT_ONLY
from compare.paper.requests import Request, run
from compare.report.closures import Closure
from compare.report.content import Content
from compare.report.folder import Report, ReportWriter
from compare.report.progress import Meter
from simulate import RunOptions
from theory.model import ComputationError, InputError, quoted
from theory.support.precision import SYMPY_LOCK
from theory.symbolic.errata import errata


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
    meter = Meter(options, sum(request.picks for request in requests))
    results: dict[Request, Any] = {}
    closure = Closure(effort, meter.aside())

    def add(figure: Figure) -> None:
        def make() -> Content:
            found = {key: results[request] for key, request in needs[figure.id].items()}
            for failure in (result for result in found.values() if isinstance(result, Exception)):
                raise failure
            return figure.build(found, closure)

        seed = options.get("seed", 0)
        with SYMPY_LOCK:
            writer.add(
                figure.id,
                figure.title,
                make,
                f"hextasep report --only {figure.id} --effort {effort} --seed {seed} --out {figure.id}",
            )

    # Solving and drawing mostly keep one core busy, so they go on beside the simulations of later figures.
    with ThreadPoolExecutor(1) as builder, meter.stopping(builder):
        built = []
        for figure in figures:
            for request in needs[figure.id].values():
                if request not in results:
                    results[request] = _simulated(request, figure, meter, writer)
            built.append(builder.submit(add, figure))
        for future in built:
            future.result()
    writer.notes += closure.notes
    corrections = [
        {
            "title": item.title,
            "equations": item.equations,
            "case": item.case,
            **dict(zip(("printed", "derived"), item.numbers(), strict=True)),
        }
        for item in errata()
    ]
    return writer.finish("paper.html", {"effort": effort, "errata": corrections})


def _simulated(request: Request, figure: Figure, meter: Meter, writer: ReportWriter) -> Any:
    """The result, or the error that prevented it, which then fails only the figures that need it."""
    try:
        result = run(request, meter.part(f"{figure.id}: {request}", request.picks))
    except (ComputationError, InputError) as error:
        return error
    writer.record(result)
    if request.precision and request.precision(result) > request.goal:
        writer.notes.append(f"The {request} for {figure.id} fell short of this effort's precision.")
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
