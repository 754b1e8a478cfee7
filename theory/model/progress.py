"""What all long work shares: its progress, and the cores that it may use."""

from __future__ import annotations

import os
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """The share of a run that is done, the wall time that it still needs, and anything to tell the user."""

    fraction: float
    seconds_left: float | None
    notice: str | None
    label: str = ""


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
