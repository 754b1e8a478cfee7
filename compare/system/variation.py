"""What `scan --vary` varies: a name, its values, and the system at each."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from compare.files.ranges import parse_list
from theory.model import InputError, Rate, System, is_frozen, quoted
from theory.model.slow_bonds import rates_by_link

MAX_VALUES = 1000
# By argument of `System`, the label of its axis.
AXES = {
    "sites": "sites N",
    "width": "width W",
    "p": "rate p",
    "q": "rate q",
    "alpha": "entry rate α",
    "beta": "exit rate β",
    "slow_bond": "rate of the slow bond",
    "back": "backward rate, as a share of the forward one",
    "gamma": "rate γ of leaving at the entry",
    "delta": "rate δ of entering at the exit",
    "attach": "rate of attachment",
    "detach": "rate of detachment",
    "particles": "particles M",
    "density": "density ρ",
}
_COUNTS = ("sites", "width", "particles")


def parse_variation(vary: Any) -> tuple[str, list[Any]]:
    """From ``"NAME=LIST"``, ``{name: values}`` or ``(name, values)``. The values are text or numbers, as given."""
    if isinstance(vary, str):
        vary = vary.split("=", 1)
    elif isinstance(vary, Mapping):
        if len(vary) != 1:
            raise InputError(f"vary takes one name, not {len(vary)}")
        (vary,) = vary.items()
    if not (
        isinstance(vary, Sequence) and len(vary) == 2 and isinstance(vary[0], str) and isinstance(vary[1], Iterable)
    ):
        raise InputError("vary takes a name and a list of values, as in alpha=0.1:1:0.1")
    name, values = vary[0].strip().lstrip("-"), vary[1]
    name = name.replace("-", "_") if name.replace("-", "_") in AXES else name
    if isinstance(values, str):
        values = parse_list(values, "--vary") if ":" in values else values.split(",")
    rates = [Rate(value, name) for value in values]
    if not 1 <= len(rates) <= MAX_VALUES:
        raise InputError(f"vary takes from 1 to {MAX_VALUES:,} values, not {len(rates):,}")
    if name not in _COUNTS:
        return name, rates
    for rate in rates:
        if not float(rate).is_integer():
            raise InputError(f"{name} must be a whole number, not {quoted(rate.text)}")
    return name, [int(float(rate)) for rate in rates]


def change_for(name: str, value: Any, slow_bonds: Sequence[Any]) -> dict[str, Any]:
    """The arguments of a system that give `name` this value. Of the `slow_bonds`, the first varies."""
    if name not in AXES:
        names = ", ".join(each.replace("_", "-") for each in AXES)
        raise InputError(f"{quoted(name)} cannot be varied; these can: {names}")
    if name != "slow_bond":
        return {name: value}
    if not slow_bonds:
        raise InputError("to vary a slow bond, say which it is, as with --slow-bond 10:0.5")
    first, *others = slow_bonds
    # Its own rate may be left out.
    (link,) = rates_by_link([f"{first}:1" if isinstance(first, str) and first.strip().isdecimal() else first])
    return {name: rates_by_link([(link, value), *others])}


def systems_along(system: System | Callable[[Any], System], name: str, values: Sequence[Any]) -> list[System]:
    """Each is checked, so that a bad value is refused before any long work."""
    systems = []
    for value in values:
        try:
            if isinstance(system, System):
                systems.append(system.replace(**change_for(name, value, system.slow_bond)))
            else:
                systems.append(system(value if isinstance(value, int) else _plain(value)))
            if not isinstance(systems[-1], System):
                raise InputError(f"the function must return a System, not a {type(systems[-1]).__name__}")
            is_frozen(systems[-1])
        except InputError as error:
            raise InputError(f"at {name.replace('_', '-')} = {value}: {error}" if systems else str(error)) from None
    if len(set(values)) > 1 and len(set(systems)) == 1:
        raise InputError(f"every value of {name} gives the same system: {systems[0]}")
    return systems


def _plain(value: Rate) -> Any:
    """A float, unless that would lose the exactness of a fraction or a root."""
    return float(value) if Rate(float(value)) == value else value
