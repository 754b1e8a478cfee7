"""The progress of long work."""

from __future__ import annotations

import math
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


def converging(report: Callable[[str, float], None], label: str, tolerance: float) -> Callable[[float], None]:
    """A function of an iteration's error. It gains digits at a steady pace, so those gained tell how far it is."""
    gained = 0.0

    def watch(error: float) -> None:
        nonlocal gained
        gained = max(gained, math.log(max(error, tolerance)) / math.log(tolerance))
        report(label, gained)

    return watch
