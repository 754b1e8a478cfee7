"""Starts, clocks and times, checked in one place for every method."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from theory.model.containers import listed
from theory.model.system import System
from theory.model.traits import Trait
from theory.support.arrays import Array, read_only
from theory.support.errors import InputError, quoted

NAMED_STARTS = ("empty", "full", "sine", "uniform", "packed")
MAX_TIMES = 10_000
MAX_PROFILE_VALUES = 1_000_000
LATEST_TIME = 1e15
MAX_TILTS, LARGEST_TILT = 1000, 50
# Densities that were written with six decimals still add up to the number of particles.
_ROUNDED_DENSITY = 1e-6

Clock: TypeAlias = Literal["continuous", "sweep"]
Start: TypeAlias = "str | ArrayLike | Mapping[Any, float]"


class _Usual(str):
    """The start when none is given. It reads "empty", but a closed lattice cannot be, and starts uniform."""

    __slots__ = ()


USUAL_START: str = _Usual("empty")


def named_start(system: System, start: Start) -> Start:
    """`start`, with the usual one called by its name for this system."""
    return ("uniform" if system.periodic else "empty") if isinstance(start, _Usual) else start


def start_profile(system: System, start: Start) -> Array:
    """Ring densities [N] at t = 0. Each site is occupied independently with its ring's density, or on a closed lattice
    as nearly so as the fixed number of particles allows.

    The keys of a dict, or the index of a Series, decide where each density goes: a graph's labels, or site numbers.
    """
    profile = _given_profile(system, named_start(system, start))
    if system.particles is None:
        return profile
    excess, spread = profile.sum() - system.particles / system.columns, profile * (1 - profile)
    if abs(excess) > min(_ROUNDED_DENSITY * system.sites, spread.sum() * (1 + 1e-9)):
        raise InputError(
            f"the start holds {profile.sum() * system.columns:.10g} particles, but the lattice has {system.particles}: "
            "give uniform, packed, or densities that add up to that"
        )
    return read_only(np.clip(profile - excess * spread / spread.sum(), 0, 1)) if abs(excess) > 1e-12 else profile


def _given_profile(system: System, start: Start) -> Array:
    sites = system.sites
    if isinstance(start, str):
        if start in ("uniform", "packed") and system.particles is not None:
            rings = system.particles / system.columns
            return read_only(
                np.full(sites, rings / sites) if start == "uniform" else np.clip(rings - np.arange(sites), 0, 1)
            )
        if start not in NAMED_STARTS[:3]:
            names = "uniform, packed" if system.periodic else "empty, full, sine"
            raise InputError(f"start must be {names} or {sites} densities, not {quoted(start)}")
        if start == "sine":
            Trait.RINGS.require(system, "the sine start is")
        ring = np.arange(1, sites + 1)
        outer_quarters = (4 * ring <= sites) | (4 * ring >= 3 * sites)  # Eq. 54
        return read_only(outer_quarters * 1.0 if start == "sine" else np.full(sites, float(start == "full")))
    profile = _numbers(start, "start", "densities", system.labels)
    if len(profile) != sites:
        raise InputError(f"the start has {len(profile)} densities, but the system has {sites} sites")
    outside = np.flatnonzero(~((profile >= 0) & (profile <= 1)))
    if len(outside):
        raise InputError(f"start density {profile[outside[0]]:g} at site {outside[0] + 1} is outside 0–1")
    return profile


def check_clock(system: System, clock: str) -> None:
    """Refuse an unknown clock, and rates that the sweep clock cannot take as probabilities."""
    if clock not in ("continuous", "sweep"):
        raise InputError(f"clock must be continuous or sweep, not {quoted(clock)}")
    if clock == "sweep" and (fastest := system.fastest_rate) > 1:
        raise InputError(f"on the sweep clock rates are probabilities, but a bond has rate {fastest:g} > 1")


def checked_times(system: System, times: ArrayLike, clock: str = "continuous") -> Array:
    """`times` as an array [T], in the order given."""
    check_clock(system, clock)
    values = _numbers(times, "times", "times")
    if not 1 <= len(values) <= MAX_TIMES:
        raise InputError(f"give from 1 to {MAX_TIMES:,} times, not {len(values):,}")
    if len(values) * system.sites > MAX_PROFILE_VALUES:
        raise InputError(f"times × sites is limited to {MAX_PROFILE_VALUES:,}; ask for fewer times")
    bad = values[~((values >= 0) & (values <= LATEST_TIME))]
    if len(bad):
        raise InputError(f"times must lie between 0 and {LATEST_TIME:g}, not {bad[0]:g}")
    fractional = values[values != np.round(values)]
    if clock == "sweep" and len(fractional):
        raise InputError(f"on the sweep clock times are whole numbers, not {fractional[0]:g}")
    return values


def checked_tilts(tilts: ArrayLike) -> Array:
    """The values [S] of s in the weight exp(sQ)."""
    values = _numbers(tilts, "tilt", "times")  # Like times, they belong to no site.
    if not 1 <= len(values) <= MAX_TILTS:
        raise InputError(f"give from 1 to {MAX_TILTS:,} tilts, not {len(values):,}")
    if len(bad := values[~(np.abs(values) <= LARGEST_TILT)]):
        raise InputError(f"a tilt must lie between -{LARGEST_TILT} and {LARGEST_TILT}, not {bad[0]:g}")
    return values


def _numbers(given: Any, name: str, quantity: str, labels: Sequence[str] | None = None) -> Array:
    values = [given] if isinstance(given, numbers.Number | str) else listed(given, name, quantity, labels)
    is_array = isinstance(values, np.ndarray) and values.dtype != object
    for value in values[:1] if is_array else values:
        # numpy would turn each of these into a float that means something else.
        is_switch = isinstance(value, bool | np.bool_) and quantity == "times"
        if is_switch or isinstance(value, complex | np.complexfloating | np.datetime64 | np.timedelta64):
            raise InputError(f"{name} must be plain real numbers, not {quoted(value)}")
        if value is None or value is np.ma.masked:
            raise InputError(f"{name}: a value is missing")
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a list of numbers, with none missing") from None
    if array.ndim != 1:
        raise InputError(f"{name} must be a flat list of numbers")
    return read_only(array)
