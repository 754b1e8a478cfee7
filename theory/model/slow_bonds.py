"""Giving single links of a system a rate of their own."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from theory.model.rates import Rate
from theory.support.errors import InputError, quoted

if TYPE_CHECKING:
    from theory.model.system import System


def rates_by_link(given: Any) -> dict[int, Rate]:
    """From ``{link: rate}``, from ``"LINK:RATE"`` or ``(link, rate)``, or from a list of either."""
    if isinstance(given, Mapping):
        given = given.items()
    elif isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    entries = list(given)
    if len(entries) == 2 and isinstance(entries[0], numbers.Integral):
        entries = [entries]
    rates: dict[int, Rate] = {}
    for entry in entries:
        parts = entry.split(":") if isinstance(entry, str) else list(entry) if isinstance(entry, Iterable) else []
        if len(parts) != 2 or not re.fullmatch(r"\s*[0-9]{1,9}\s*", str(parts[0])):
            raise InputError(f"a slow bond is a link's number and a rate, as in 10:0.2, not {quoted(entry)}")
        if (link := int(parts[0])) in rates:
            raise InputError(f"link {link} is given as a slow bond twice")
        rates[link] = Rate(parts[1], f"the rate of link {link}")
    return rates


def changed_arguments(system: System, links: list[int], rates: Mapping[int, Rate]) -> dict[str, Any]:
    """What to replace in `system` to give its links these `rates`. `links` has that of each edge of a graph."""
    first, last = (min(links), max(links)) if links else (int(system.periodic), system.sites)
    for link in rates:
        if not first <= link <= last:
            raise InputError(f"this system has the links {first} to {last}, so a slow bond cannot be at {link}")
    if system.graph is not None:
        edges = zip(system.graph, links, strict=True)
        return {"graph": [edge._replace(rate=float(rates.get(link, edge.rate))) for edge, link in edges]}
    ends = {} if system.periodic else {0: "alpha", system.sites: "beta"}
    changes: dict[str, Any] = {name: rates[link] for link, name in ends.items() if link in rates}
    if rates.keys() - ends.keys():
        bulk = system.bond_rates or _alternating(system)
        changes["bond_rates"] = [rates.get(link, rate) for link, rate in enumerate(bulk, 1)]
    return changes


def _alternating(system: System) -> list[Any]:
    assert system.q is not None
    pair = [system.p, system.q if system.width else 2 * system.q]
    return (pair * system.sites)[: system.sites - 1 + system.periodic]
