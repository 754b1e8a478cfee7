"""Where each value of a list goes. Lists from Python and from files all pass through here."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from theory.model.headings import INDEX_NAMES, LABEL_NAMES, TARGET_NAMES, column_name, is_no_place
from theory.support.errors import InputError, quoted

_MISSING_WORDS = frozenset(("", "nan", "NaN", "NAN", "NaT", "NA", "<NA>", "N/A", "#N/A", "None", "null", "NULL"))
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?")


class ItemError(InputError):
    """The fault lies in one item, counted from 0, so that a file's reader can name its line."""

    def __init__(self, message: str, item: int = 0) -> None:
        super().__init__(message)
        self.item = item


class Keys(NamedTuple):
    """A column beside the values. Its `heading` is "" for a table's own index, and None if the table has no header.

    `are_labels` tells that the cells were chosen to name sites, so that they cannot be a mere count of the rows.
    """

    heading: str | None
    cells: Sequence[Any]
    are_labels: bool = False

    @property
    def name(self) -> str | None:
        return None if self.heading is None else column_name(self.heading)


def is_missing(value: Any) -> bool:
    """None, NaN, their kin in numpy and pandas, or the text that one of them is saved as."""
    return value is np.ma.masked or str(value).strip() in _MISSING_WORDS


def ordering(columns: Sequence[Keys], count: int, labels: Sequence[str] | None = None) -> list[int]:
    """For each site or bond in turn, which of `count` rows holds its value. `labels` are a graph's sites."""
    known = set(labels or ())
    for column in filter(_varies, columns):
        for row, cell in enumerate(column.cells):
            if is_no_place(cell) and cell not in known:
                raise ItemError(f"the row {quoted(cell)} is no site or bond; leave it out", row)
    keys = key_column(columns, labels)
    if keys is None or not count:
        return list(range(count))
    places = labelled_sites(keys, labels)
    if places is None:
        places = _numbered(keys)
        _check_targets(keys, columns)
    elif lacking := sorted(set(range(len(known))) - set(places)):
        raise InputError(f"no value is given for the site {quoted((labels or ())[lacking[0]])}")
    order = sorted(range(count), key=places.__getitem__)
    for place, row in enumerate(order):
        if places[row] != place:
            raise ItemError(f"index {quoted(keys.cells[row])} is repeated, or the one before it is missing", row)
    return order


def _check_targets(keys: Keys, columns: Sequence[Keys]) -> None:
    """In a list each bond leads to the next ring. A table that says otherwise is a graph."""
    for targets in (column for column in columns if column.name in TARGET_NAMES):
        for row, (source, target) in enumerate(zip(map(_number, keys.cells), map(_number, targets.cells), strict=True)):
            if source is not None and target is not None and target != source + 1:
                raise ItemError(f"the bond from {source:g} to {target:g} is not to the next ring; give a graph", row)


def key_column(columns: Sequence[Keys], labels: Sequence[str] | None) -> Keys | None:
    """The column that tells where the values go, if any does."""
    known = set(labels or ())
    worded = [each for each in columns if _varies(each) and any(map(_is_word, each.cells))]
    naming = [each._replace(are_labels=True) for each in columns if each.name in LABEL_NAMES]
    matching = [each for each in columns if any(_number(cell) is None and str(cell) in known for cell in each.cells)]
    matching.sort(key=lambda each: (not known.issuperset(map(str, each.cells)), each.name not in LABEL_NAMES))
    numbering = [each for name in INDEX_NAMES for each in columns if each.name == name]
    numbering += [each for each in columns if _is_numbering(each)]
    # A table's own index comes last, since sorting the table by another column shuffles it.
    others = [each for each in columns if each.heading != "" and _may_number(each)][:1]
    index = [each for each in columns if each.heading == ""]
    named = [*matching, *naming, *numbering, *worded] if labels else numbering
    return next(iter([*named, *others, *index, *worded]), None)


def _is_numbering(column: Keys) -> bool:
    """Whether it holds numbers under a heading such as codon_position."""
    is_named = re.search(r"(^|_)(id|idx|index|no|number|pos|position|site)$|^x(/[ln])?$", column.name or "")
    return bool(is_named) and _varies(column) and None not in map(_number, column.cells)


def _varies(column: Keys) -> bool:
    return len(column.cells) == 1 or len(set(map(str, column.cells))) > 1


def _is_word(cell: Any) -> bool:
    return not (is_missing(cell) or re.match(r"[\s(+−-]*([.,]?\d|sqrt)", str(cell)))


def _may_number(column: Keys) -> bool:
    numbers = [_number(cell) for cell in column.cells]
    whole = {number for number in numbers if number is not None and number.is_integer()}
    return len(whole) == len(numbers) > 1 and min(whole) in (0, 1) and max(whole) <= len(whole) + 1


def labelled_sites(keys: Keys, labels: Sequence[str] | None) -> list[int] | None:
    """The site, from 0, that each key names. None if there are no labels, or the keys are the sites' numbers."""
    if labels is None:
        return None
    by_text = {label: site for site, label in enumerate(labels)}
    by_value: dict[float | None, int | None] = {}
    for site, value in enumerate(map(_number, labels)):
        by_value[value] = None if value is None or value in by_value else site
    values = [_number(cell) for cell in keys.cells]
    # Our own CSV files mark a label that a spreadsheet would run.
    texts = [text if text in by_text else text.removeprefix("'") for text in map(str, keys.cells)]
    sites = [by_text.get(text, by_value.get(value)) for text, value in zip(texts, values, strict=True)]
    found = [site for site in sites if site is not None]
    if len(found) < len(sites):
        if None not in values and not (keys.are_labels and found):
            return None
        row = sites.index(None)
        raise ItemError(f"the graph has no site {quoted(keys.cells[row])}", row)
    counted, named = list(dict.fromkeys(values)), list(dict.fromkeys(found))
    is_count = counted in (list(range(len(counted))), list(range(1, len(counted) + 1)))
    if is_count and not keys.are_labels and named != list(range(len(named))):
        raise ItemError(
            "these numbers could be the sites' labels or their places in the graph's order, which differ; "
            "for labels, head them 'label' or give a dict, and for places leave them out"
        )
    return found


def _numbered(keys: Keys) -> list[int]:
    """Each row's place from 0, by keys such as 3, bond_3 or (3, 4). Mere names, such as codons, keep their order."""
    texts, rows = [str(cell).strip() for cell in keys.cells], list(range(len(keys.cells)))
    numbers = [_number(text) for text in texts]
    shapes = {re.sub(r"\d+", "0", text) for text in texts}
    is_index = keys.name in ("", *INDEX_NAMES) or _is_numbering(keys)
    if len(shapes) == 1 and None in numbers and "0" in min(shapes) and (is_index or len(set(texts)) == len(texts)):
        runs = [[int(run[:18]) for run in re.findall(r"\d+", text)] for text in texts]
        numbers = [run[0] if run[1:] in ([], [run[0] + 1]) else None for run in runs]
        if None in numbers:
            raise ItemError(f"{quoted(texts[numbers.index(None)])} is not one ring or link", numbers.index(None))
    for row, text in enumerate(texts):
        if not text and (is_index or texts.index("") == rows[-1]):
            raise ItemError("this row has no name or number, as the others have; if it is a total, leave it out", row)
        if text.startswith("#") and not all(other.startswith("#") for other in texts):
            raise ItemError(f"{quoted(text)} could begin a row or a comment; a comment has a space after its #", row)
    given = [number for number in numbers if number is not None]
    if not given and (keys.are_labels or keys.name == "key"):
        raise ItemError(f"the key {quoted(texts[0])} does not say where its value goes; number the keys from 1")
    if not given:
        return rows
    if len(given) < len(numbers):
        raise ItemError(f"{quoted(texts[numbers.index(None)])} stands among numbered rows", numbers.index(None))
    first, last = min(given), max(given)
    if any(number % 1 for number in given):  # Positions such as ℓ/L.
        return [round((number - first) / (last - first or 1) * rows[-1]) for number in given]
    if first not in (0, 1):
        raise ItemError(f"the numbering begins at {first:g}, not at 0 or 1, so values are missing", given.index(first))
    places = [int(number - first) for number in given]
    if places != rows and not (is_index or keys.name in LABEL_NAMES or _is_word(texts[0])):
        where = quoted(keys.heading) if keys.heading else "a column"
        raise ItemError(f"{where} may number the rows, but not in their order; if it does, head it 'index'")
    return places


def _number(cell: Any) -> float | None:
    return float(text) if _NUMBER.fullmatch(text := str(cell).strip()) else None
