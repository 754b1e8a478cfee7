"""What all long work shares: its progress, and the cores that it may use."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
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


def stage_reporter(progress: Callable[[Progress], None] | None) -> Callable[[str, float], None]:
    """A function of a stage's name and the share of it that is done. It works out the stage's time left."""
    began: dict[str, float] = {}

    def report(stage: str, share: float) -> None:
        if progress is not None:
            elapsed = time.monotonic() - began.setdefault(stage, time.monotonic())
            progress(
                Progress(share, elapsed * (1 - share) / share if share > 0.1 and elapsed > 1 else None, None, stage)
            )

    return report
