"""Progress on standard error: a bar on a terminal, and occasional lines in a log."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import rich.console
import rich.progress

from theory.model import Progress

_LONG_RUN_SECONDS = 3600
_LOG_EVERY_SECONDS = 10


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("hours", 3600), ("min", 60)):
        if seconds >= 1.5 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} s"


@contextmanager
def progress_display() -> Iterator[Callable[[Progress], None]]:
    console = rich.console.Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    bar = rich.progress.Progress(
        rich.progress.BarColumn(20),
        rich.progress.TextColumn("{task.description}", markup=False),
        console=console,
        transient=True,
    )
    task = bar.add_task("", total=1)
    logged, last_label, warned_of = time.monotonic() - _LOG_EVERY_SECONDS + 2, "", _LONG_RUN_SECONDS / 4

    def show(progress: Progress) -> None:
        nonlocal logged, last_label, warned_of
        left = progress.seconds_left
        if progress.notice:
            console.print(f"note: {progress.notice}")
        if left is not None and left > 4 * warned_of:
            warned_of = left
            console.print(
                f"note: this will take about {duration(left)}. A simulation is quicker with a larger --error, by its "
                "square. After Ctrl-C the same command resumes from the cache."
            )
        text = f"{progress.fraction:4.0%} {progress.label}".rstrip()
        text += f", about {duration(left)} left" if left is not None and left >= 1 else ""
        if console.is_terminal:
            bar.start()
            bar.update(task, completed=progress.fraction, description=text)
        elif progress.label != last_label or time.monotonic() - logged > _LOG_EVERY_SECONDS:
            logged, last_label = time.monotonic(), progress.label
            console.print(text)

    try:
        yield show
    finally:
        if console.is_terminal:
            bar.stop()
