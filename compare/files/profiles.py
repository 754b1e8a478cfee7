"""A user's own density profiles: `--data`."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from compare.files.columns import is_numeric
from compare.files.lists import Column, density
from compare.files.printed import unwrap
from compare.files.profile_layouts import STEADY, Record, find_layout
from compare.files.text import Numbers, Text, read_text
from theory.model import Array, InputError, quoted
from theory.model.headings import LABEL_NAMES
from theory.model.places import Keys, key_column, labelled_sites, ordering

MAX_DATA_TIMES = 100
# A position may miss a site by this share of the spacing, from the rounding of its digits.
_POSITION_TOLERANCE = 0.15


@dataclass(frozen=True)
class Profile:
    """Densities at some `sites`, at a `time` or, for None, in the steady state."""

    time: float | None
    sites: NDArray[np.int64]
    density: Array
    error: Array | None


def read_profiles(
    path: str | os.PathLike[str], sites: int, column: Column = None, labels: Sequence[str] | None = None
) -> tuple[list[Profile], list[str]]:
    """The profiles in a file, the steady one first, and notices on how it was read. A graph's sites have `labels`."""
    text = read_text(path)
    unwrap(text)
    records, numbers, source = find_layout(text, sites, column)
    records = _by_label(text, records, labels)
    by_time: dict[float, list[Record]] = {}
    for record in records:
        with text.blame(record.line):
            time = -1 if record.time.casefold() in STEADY else _measure(numbers, record.time, "time", math.inf)
        by_time.setdefault(time, []).append(record)
    if not 1 <= len(by_time) <= MAX_DATA_TIMES:
        raise text.error(None, f"{len(by_time)} profiles; give from 1 to {MAX_DATA_TIMES}")

    untimed = [record for record in records if not record.time and record.site]
    for timed in (each for time, each in by_time.items() if time >= 0 and untimed):
        if {record.site for record in timed}.isdisjoint(record.site for record in untimed):
            raise text.error(untimed[0].line, "a time may be missing; for the steady state write 'steady'")

    site_of = _site_numbers(text, records, numbers, sites)
    profiles = [_profile(text, time, by_time[time], numbers, site_of, sites) for time in sorted(by_time)]
    times = ["the steady state" if each.time is None else f"t = {each.time:g}" for each in profiles]
    when = ", ".join(times) if len(times) <= 4 else f"{len(times)} times"
    return profiles, text.account(f"{len(records)} densities from {source}, for {when}")


def _keys(records: list[Record]) -> list[Keys]:
    columns = zip(*(record.keys for record in records), strict=True)
    return [Keys(each[0][0], [cell for _, cell in each]) for each in columns if any(cell for _, cell in each)]


def _by_label(text: Text, records: list[Record], labels: Sequence[str] | None) -> list[Record]:
    """With the number of each site that is given by its label."""
    keys = key_column(_keys(records), labels)
    with text.blame_item([record.line for record in records]):
        sites = keys and labelled_sites(keys, labels)
    if sites:
        return [record._replace(site=str(site + 1)) for record, site in zip(records, sites, strict=True)]
    given = [record.site for record in records]
    names = [each for each in _keys(records) if each.name in LABEL_NAMES and list(each.cells) == given]
    # Names that are no graph's labels, such as codons, are not sites.
    return [record._replace(site=None) for record in records] if names and not is_numeric(given[0] or "") else records


def _profile(
    text: Text, time: float, records: list[Record], numbers: Numbers, site_of: dict[str, int], sites: int
) -> Profile:
    if records[0].site is None and len(records) != sites:
        raise text.error(records[0].line, f"{len(records)} densities without their sites, but the system has {sites}")
    if records[0].site is None:
        with text.blame_item([record.line for record in records]):
            records = [records[row] for row in ordering(_keys(records), sites)]
    points: dict[int, tuple[float, float | None]] = {}
    for record in records:
        with text.blame(record.line):
            site = len(points) + 1 if record.site is None else site_of[record.site]
            if site in points:
                raise InputError(f"site {site} is given twice; profiles at several times need a time each")
            if bool(record.error) != bool(records[0].error):
                raise InputError("give an error for every site of a profile, or for none")
            error = _measure(numbers, record.error, "error", 1) if record.error else None
            points[site] = density(numbers, record.density), error
    values, errors = zip(*(points[site] for site in sorted(points)), strict=True)
    spread = None if errors[0] is None else np.array(errors)
    return Profile(None if time < 0 else time, np.array(sorted(points)), np.array(values), spread)


def _site_numbers(text: Text, records: list[Record], numbers: Numbers, sites: int) -> dict[str, int]:
    """By its cell, each site from 1. The file may count from 1, count all sites from 0, or give positions in 0–1."""
    lines = {record.site: record.line for record in reversed(records) if record.site is not None}
    values = {}
    for cell, line in lines.items():
        with text.blame(line):
            values[cell] = numbers.real(cell, "site")
    given, candidates = np.array(list(values.values())), {"": np.array(list(values.values()))}
    is_whole = len(set(given)) == sites
    if is_whole:
        candidates["sites were counted from 0"] = given + 1
    if np.any(given % 1):
        candidates = {"positions were read as ℓ/L, with L = N + 1": given * (sites + 1)}
        if is_whole and np.ptp(given) and given.max() <= 1:  # Any other even spacing, such as ℓ/N.
            candidates["positions were read as all the sites in turn"] = 1 + (given - given.min()) / np.ptp(given) * (
                sites - 1
            )
    for reading, places in candidates.items():
        nearest = np.round(places)
        if np.all((np.abs(places - nearest) <= _POSITION_TOLERANCE) & (nearest >= 1) & (nearest <= sites)):
            text.notices += [f"{text.path}: {reading}"] * bool(reading)
            return dict(zip(values, nearest.astype(int).tolist(), strict=True))
    cell = min((cell for cell, value in values.items() if value % 1 or not 1 <= value <= sites), key=lines.__getitem__)
    raise text.error(
        lines[cell], f"site {cell} is none of 1–{sites}; all {sites} may be counted from 0, or be given as ℓ/L"
    )


def _measure(numbers: Numbers, cell: str, name: str, below: float) -> float:
    value = numbers.real(cell, name)
    if not 0 <= value < below:
        raise InputError(f"{name} {quoted(cell)} is negative or too large")
    return value
