"""Lists and tables as Python holds them. pandas and its kin are known by their attributes, and never imported."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np

from theory.model.headings import DENSITY_NAMES, INDEX_NAMES, RATE_NAMES, TIME_NAMES, check_heading
from theory.model.places import Keys, ordering
from theory.support.errors import InputError, quoted

_NAMES = {"rates": RATE_NAMES, "densities": DENSITY_NAMES, "times": TIME_NAMES}


def columns_of(table: Any) -> list[Keys] | None:
    """The columns of a DataFrame, a record array or a dict of lists, without any index. None for anything else."""
    if hasattr(table, "iloc") and hasattr(table, "columns"):
        return [Keys(str(name), list(table.iloc[:, n].array)) for n, name in enumerate(table.columns)]
    names = getattr(table, "columns", None) or getattr(getattr(table, "dtype", None), "names", None)
    if isinstance(table, Mapping) and table and all(_is_list(each) for each in table.values()):
        names = list(table)
    if not names:
        return None
    columns = [Keys(str(name), list(table[name])) for name in names]
    if len({len(column.cells) for column in columns}) > 1:
        raise InputError("its columns differ in length")
    return columns


def index_of(table: Any) -> list[Keys]:
    """Each level of a pandas index."""
    if not hasattr(table, "iloc"):
        return []
    index = table.index
    # Only the index that pandas makes by itself may be a mere count of the rows.
    is_default = type(index).__name__ == "RangeIndex" and index.start == 0
    if index.nlevels > 1 and not any(index.names):
        return [Keys("", index.tolist())]
    return [
        Keys("" if name is None else str(name), index.get_level_values(n).tolist(), not is_default and _is_whole(index))
        for n, name in enumerate(index.names)
    ]


def _is_whole(index: Any) -> bool:
    return getattr(index.dtype, "kind", "") in ("i", "u", "f")


def listed(given: Any, name: str, quantity: str, labels: Sequence[str] | None = None) -> Sequence[Any]:
    """The values of the argument `name`, in the order of the sites or bonds. They are `quantity`, such as "rates".

    Times belong to no site, so they keep the order given.
    """
    try:
        keys, values = _parts(given, quantity)
        if quantity == "times" or not keys:
            return values
        return [values[row] for row in ordering(keys, len(values), labels)]
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _parts(given: Any, quantity: str) -> tuple[list[Keys], Any]:
    if hasattr(given, "dims") and hasattr(given, "to_series"):  # xarray
        given = given.to_series()
    if isinstance(given, Set):
        raise InputError("a set has no order, and drops repeated values; give a list")
    if (columns := columns_of(given)) is not None:
        chosen = _value_column(columns, quantity)
        keys, heading = [*index_of(given), *(each for each in columns if each is not chosen)], chosen.heading
        values = chosen.cells
    elif hasattr(given, "iloc"):
        keys, heading, values = index_of(given), given.name, list(given.array)
    elif isinstance(given, Mapping):
        if quantity == "times":
            raise InputError("either the keys or the values of a dict could be meant; give a list")
        return [Keys("", list(given), are_labels=True)], list(given.values())
    else:
        return [], _flat(given)
    if heading is not None and quantity != "times":
        check_heading(heading, quantity, f"If they are {quantity}, rename them {quoted(_NAMES[quantity][0])}")
    return keys, values


def _value_column(columns: list[Keys], quantity: str) -> Keys:
    named = [each for name in _NAMES[quantity] for each in columns if each.name == name]
    rest = [each for each in columns if each.name not in INDEX_NAMES and not _is_text(each.cells)]
    if len(columns) == 1 and columns[0].name not in INDEX_NAMES:
        return columns[0]
    candidates = [each for each in named if each.name == named[0].name] or rest
    if len(candidates) != 1:
        headings = ", ".join(quoted(each.heading) for each in columns[:8])
        raise InputError(f"of the columns {headings}, give one, or name it {quoted(_NAMES[quantity][0])}")
    return candidates[0]


def _flat(given: Any) -> Any:
    if hasattr(given, "__array__") and not isinstance(given, list | tuple):
        array = given if np.ma.isMaskedArray(given) else np.asarray(given)
        if sum(length != 1 for length in array.shape) > 1:
            raise InputError(f"an array of shape {array.shape} is not a flat list")
        if np.ma.is_masked(array):
            raise InputError(f"value {np.flatnonzero(np.ma.getmaskarray(array))[0] + 1} is masked, and so missing")
        return np.asarray(array).ravel()
    if not _is_list(given):
        raise InputError(f"give a list of numbers, not {quoted(given)}")
    return list(given)


def _is_list(value: Any) -> bool:
    is_scalar = isinstance(value, str | bytes | bytearray) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and not (is_scalar or isinstance(value, Mapping | Set))


def _is_text(cells: Sequence[Any]) -> bool:
    return all(isinstance(cell, str) for cell in cells)
