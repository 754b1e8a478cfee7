"""The user's names of sites and bonds, made fit to draw: short, still distinct, and in fonts that have them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from functools import cache
from typing import Any

import matplotlib
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.textpath import text_to_path

ARROW = " → "
_LONGEST = 14


def shortened(names: Iterable[str]) -> list[str]:
    """Any that would then look alike get their number in the list, which is the one in CSV files."""
    short = [ARROW.join(_legible(_cut(end)) for end in name.split(ARROW, 1)) for name in names]
    counts = Counter(short)
    return [f"{name} ({n})" if name and counts[name] > 1 else name for n, name in enumerate(short, 1)]


def _cut(name: str) -> str:
    """In the middle, since names that begin alike often differ at the end."""
    return name if len(name) <= _LONGEST else f"{name[: _LONGEST // 2]}…{name[1 - _LONGEST // 2 :]}"


def _legible(name: str) -> str:
    """A character that no font has would be an empty box, so it is spelt as in Python."""
    return "".join(each if _family(each) is not None else each.encode("unicode_escape").decode() for each in name)


@cache
def _family(character: str) -> str | None:
    """An installed font for it: "" for the usual one, and None if there is none."""
    if not character.isprintable():
        return None
    if character.isascii() or get_font(findfont("DejaVu Sans")).get_char_index(ord(character)):
        return ""
    for font in sorted(fontManager.ttflist, key=lambda font: font.name):
        # A font of last resort claims every character, and draws a box.
        if font.style == "normal" and font.weight == 400 and "lastresort" not in font.name.lower().replace(" ", ""):
            try:
                if get_font(font.fname).get_char_index(ord(character)):
                    return font.name
            except (OSError, RuntimeError):
                continue
    return None


def text_style(names: Iterable[str]) -> dict[str, Any]:
    """For shortened names. A $ in one is never mathematics."""
    others = sorted({family for character in set("".join(names)) if (family := _family(character))})
    usual = [*matplotlib.rcParams["font.family"], "DejaVu Sans"]
    return {"parse_math": False, "usetex": False, "fontfamily": [*usual, *others]}


def widest(names: Iterable[str], size: float) -> float:
    """In inches."""
    names = list(names)
    font = FontProperties(family=text_style(names)["fontfamily"], size=size)
    return max((text_to_path.get_text_width_height_descent(name, font, False)[0] for name in names), default=0) / 72
