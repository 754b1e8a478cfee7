"""`hextasep report`: the paper, figure by figure."""

from __future__ import annotations

import os
from collections.abc import Iterable
from functools import partial
from typing import Any, Unpack

from compare.paper.base import EFFORTS, Figure
from compare.paper.figures import FIGURES, FULL_EFFORT_ONLY
from compare.paper.requests import Request, run
from compare.report.content import Content
from compare.report.folder import Report, ReportWriter
from compare.report.progress import labelled
from simulate import RunOptions
from theory.model import InputError, quoted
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
    # Progress is counted in picks, since Table I's few runs outweigh all the others.
    total = sum(request.picks for request in {each for requests in needs.values() for each in requests.values()})
    results: dict[Request, Any] = {}

    def make(figure: Figure) -> Content:
        for request in needs[figure.id].values():
            if request not in results:
                done = sum(finished.picks for finished in results)
                results[request] = run(
                    request, labelled(options, f"{figure.id}: {request}", done, total, request.picks)
                )
                writer.record(results[request])
                if request.precision and request.precision(results[request]) > request.goal:
                    writer.notes.append(f"The {request} for {figure.id} fell short of this effort's precision.")
        return figure.build({key: results[request] for key, request in needs[figure.id].items()})

    for figure in figures:
        command = (
            f"hextasep report --only {figure.id} --effort {effort} --seed {options.get('seed', 0)} --out {figure.id}"
        )
        writer.add(figure.id, figure.title, partial(make, figure), command)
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
