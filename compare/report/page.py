"""index.html: one file, with every picture inside it and all text escaped."""

from __future__ import annotations

import base64
import re
from dataclasses import dataclass
from functools import cache
from typing import Any

import jinja2

from compare.pictures.drawing import render_formula
from compare.report.content import Content
from compare.report.measured import with_bound
from theory.latex.printer import latex
from theory.model import Judged, with_error


@dataclass(frozen=True)
class Section:
    """A figure with its picture and typeset formulas, or the `failure` that prevented them."""

    id: str
    title: str
    command: str | None
    content: Content | None = None
    picture: str = ""
    formulas: tuple[tuple[str, str], ...] = ()
    failure: str | None = None

    @classmethod
    def made(cls, name: str, title: str, command: str | None, content: Content, svg: bytes) -> Section:
        sources = [f"{left} = {latex(expression)}" for left, expression in content.formulas.items()]
        return cls(
            name,
            title,
            command,
            content,
            _data_address(svg),
            tuple((text, _typeset(text)) for text in sources),
        )


def _data_address(svg: bytes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


@cache
def _typeset(source: str) -> str:
    return _data_address(render_formula(source))


def _number(value: Any) -> str:
    if value is None:
        return "–"
    if isinstance(value, Judged):
        return with_bound(value)
    if hasattr(value, "error"):
        return with_error(float(value.mean), float(value.error))
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _heading(name: str) -> str:
    return (
        re.sub(r"^fig0?(\d+)$", r"Figure \1", name)
        .replace("table1", "Table I")
        .capitalize()
        .replace("Table i", "Table I")
    )


_GREEK = {
    "lambda_1": "λ₁",
    "phi": "φ",
    "alpha": "α",
    "beta": "β",
    "delta": "δ",
    "rho": "ρ",
    "ell": "ℓ",
    "sin": "sin",
}


def _plain_math(text: str) -> str:
    """The simple inline LaTeX of the errata as plain text."""
    text = re.sub(r"\\(?:bar|mathcal)\{([^}]*)\}|\\,", lambda match: match.group(1) or " ", text.replace("$", ""))
    text = re.sub(r"\\([a-z_1]+)", lambda match: _GREEK[match.group(1)], text)
    return text.replace("_0", "₀").replace("_1", "₁").replace("^2", "²").replace("{", "(").replace("}", ")")


def page(template: str, **context: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("compare.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": _number,
        "heading": _heading,
        "percent": lambda share: f"{100 * share:.2g}%" if share < 0.995 else f"{share:.0%}",
        "plain_math": _plain_math,
        "with_error": with_error,
        "judged": lambda value, uncertainty: value if value is None or not uncertainty else Judged(value, uncertainty),
    }
    return environment.get_template(template).render(context)
