"""Slow modes that compete for the decay rate. Each is followed by itself, with the homes of the others held still."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from typing import Any

from theory.closure import decay
from theory.closure.equations import Equations
from theory.closure.homes import RAISED, Home, homes_of
from theory.closure.steady import Watcher
from theory.model import Array, ComputationError

# Mean field overrates the mode of a domain wall most, by a factor that tends to 4. A mode further up is no rival.
_REACH = 5
# Homes × unknowns that one order may spend, and the number of homes that it follows in any case.
_MOST_WORK, _ALWAYS = 3e6, 8
# Rates as close as this share belong to one mode.
_SAME = 1e-4


def rival_homes(equations: Equations, state: Array, rate: float) -> list[Home]:
    """From mean field's `state`, the homes of all modes that might turn out as slow as `rate`; none if only one is."""
    homes = homes_of(equations.site_jacobian(state), decay.weakest_coupling(equations), _REACH * rate)
    return homes if len(homes) > 1 else []


def compete(
    equations: Equations,
    state: Array,
    homes: Sequence[Home | None],
    followed: float | None,
    watcher: Callable[[str, float], Watcher],
) -> dict[str, Any]:
    """An order's `decay_rate` and `local_rates`. A home that is None is out of the race. If one wins it, `mode` has
    its densities by orbit.

    `followed` is the rate that the search from the order below led to, which need not be the slowest.
    """
    running = [(n, home) for n, home in enumerate(homes) if home]
    modes: dict[int, decay.Mode] = {}
    for n, home in running[: max(_ALWAYS, int(_MOST_WORK / equations.size))]:
        with contextlib.suppress(ComputationError):
            watch = watcher(f"slow mode {n + 1} of {len(homes)}", decay.ROUGHLY)
            modes[n] = decay.confined_mode(equations, state, home.free, watch)
    values: dict[str, Any] = {"local_rates": [modes[n].rate if n in modes else None for n in range(len(homes))]}
    parts, searched = [home.part for _, home in running], set()
    for n, home in sorted((each for each in running if each[0] in modes), key=lambda each: modes[each[0]].rate):
        is_slower = followed is None or modes[n].rate < followed * (1 - _SAME)
        # A mode without a node is the slowest of its own part, but says nothing of the others.
        may_be = len(set(parts)) > 1 and parts.count(home.part) > 1 and modes[n].rate < RAISED * (followed or 0)
        if home.part not in searched and (is_slower or may_be):
            searched.add(home.part)
            try:
                mode = decay.slowest_mode(equations, state, modes[n], watcher("decay rate", decay.TOLERANCE))
            except ComputationError as error:
                if is_slower:
                    return values | {"decay_rate": None, "mode": None, "failure": f"decay rate: {error}"}
            else:
                if followed is None or mode.rate < followed:
                    followed, values["mode"] = mode.rate, equations.densities(mode.vector)
    return values | {"decay_rate": followed}
