"""Writing a report: index.html, each section's files, and results.json."""

from __future__ import annotations

import json
import os
import platform
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from compare.files.csv_output import csv_lines
from compare.pictures.charts import table_rows
from compare.pictures.drawing import render
from compare.report.content import Claim, Content, Fit
from compare.report.page import Section, page
from simulate import RunOptions
from simulate.running.options import check_options
from theory.model import JSON_FORMAT, InputError, plain, writable_folder, write_whole

_PACKAGES = ("hextasep", "numpy", "scipy", "sympy", "mpmath", "numba", "matplotlib")
_INDEX, _RESULTS = "index.html", "results.json"


@dataclass(frozen=True)
class Report:
    """A written report. `failures` gives the cause for each section that could not be made."""

    folder: Path
    claims: tuple[Claim, ...]
    conclusion: str
    failures: Mapping[str, str]
    notes: tuple[str, ...]


class Drawn(NamedTuple):
    """A section, and its files by name."""

    section: Section
    files: Mapping[str, bytes]


def drawn(name: str, title: str, make: Callable[[], Content], command: str | None = None) -> Drawn:
    """Make and draw one section. If that fails, the page says so and keeps the others."""
    try:
        content = make()
        pictures = render(content.panels, ("svg", "pdf"))
        section = Section.made(name, title, command, content, pictures["svg"])
        json.dumps(_section_data(section), allow_nan=False)
    except Exception as error:
        return Drawn(Section(name, title, command, failure=f"{type(error).__name__}: {error}"), {})
    files = {**pictures, "csv": csv_lines(content.table or table_rows(content.panels)).encode()}
    return Drawn(section, {f"{name}.{suffix}": data for suffix, data in files.items()})


class ReportWriter:
    """Collects sections in memory. Creating it checks, before any long work, that the folder can take them."""

    def __init__(self, out: str | os.PathLike[str], section_ids: Sequence[str], options: RunOptions) -> None:
        self._began = time.monotonic()
        check_options(options)
        self._seed = options.get("seed", 0)
        self.folder = writable_folder(out)
        self._ours = self._earlier_files()
        names = [_INDEX, _RESULTS, *(f"{name}.{suffix}" for name in section_ids for suffix in ("svg", "pdf", "csv"))]
        for name in names:
            if os.path.lexists(self.folder / name) and name not in self._ours:
                raise InputError(
                    f"{self.folder / name} is not from an earlier report, and would be overwritten: move it or "
                    "choose another folder"
                )
        self.notes: list[str] = []
        self._sections: list[Section] = []
        self._files: dict[str, bytes] = {}
        self._simulations: list[dict[str, Any]] = []

    def _earlier_files(self) -> set[str]:
        try:
            earlier = json.loads((self.folder / _RESULTS).read_bytes())
            return set(earlier["files"]) if earlier["generator"] == "hextasep" else set()
        except (OSError, ValueError, KeyError, TypeError):
            return set()

    def record(self, result: Any) -> None:
        """List a simulation in results.json, and pass on anything that went wrong with its cache."""
        self._simulations.append(
            {"kind": type(result).__name__.lower(), "system": result.system, "clock": result.clock, "work": result.work}
        )
        self.notes += [note for note in result.notes if "cache" in note and note not in self.notes]

    def add(self, name: str, title: str, make: Callable[[], Content], command: str | None = None) -> None:
        self.append(drawn(name, title, make, command))

    def append(self, made: Drawn) -> None:
        self._sections.append(made.section)
        self._files |= made.files

    def finish(self, template: str, data: dict[str, Any], conclusion: str = "", **context: Any) -> Report:
        """Write everything. `data` goes into results.json and to the template; `context` to the template alone."""
        claims = tuple(claim for section in self._sections if section.content for claim in section.content.claims)
        failures = {section.id: section.failure for section in self._sections if section.failure}
        findings = [text for section in self._sections if section.content for text in section.content.findings]
        run = {
            "seed": self._seed,
            "versions": {"python": platform.python_version(), **{name: version(name) for name in _PACKAGES}},
            "seconds": time.monotonic() - self._began,
            "cpu_seconds": sum(entry["work"].cpu_seconds for entry in self._simulations),
        }
        html = page(
            template,
            sections=self._sections,
            claims=claims,
            findings=findings,
            conclusion=conclusion,
            notes=self.notes,
            **run,
            **data,
            **context,
        )
        files = {**self._files, _INDEX: html.encode()}
        results = {
            "format": JSON_FORMAT,
            "generator": "hextasep",
            "system": None,
            **data,
            "claims": claims,
            "conclusion": conclusion or None,
            "findings": findings,
            "sections": [_section_data(section) for section in self._sections],
            "failures": failures,
            "notes": self.notes,
            "simulations": self._simulations,
            **run,
            "files": sorted({_RESULTS, *files, *self._ours}),
        }
        # results.json first: it is the record of which files are ours.
        for name, content in {
            _RESULTS: json.dumps(plain(results), allow_nan=False, indent=1).encode(),
            **files,
        }.items():
            write_whole(self.folder / name, content)
        return Report(self.folder, claims, conclusion, failures, tuple(self.notes))


def _section_data(section: Section) -> dict[str, Any]:
    def fit_data(fit: Fit) -> dict[str, Any]:
        parameters = {
            name: value if isinstance(value, str) else {"mean": float(value.mean), "error": float(value.error)}
            for name, value in fit.parameters.items()
        }
        return {"form": fit.form, "window": fit.window, "parameters": parameters}

    content = section.content or Content("", ())
    return {
        "id": section.id,
        "title": section.title,
        "caption": content.caption,
        "command": section.command,
        "fits": [fit_data(fit) for fit in content.fits],
        "claims": [claim.id for claim in content.claims],
        "notes": content.notes,
    }
