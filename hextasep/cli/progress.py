"""Progress on standard error: a bar on a terminal, and occasional lines in a log."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import typer

if TYPE_CHECKING:
    from theory.model import Progress

_LONG_RUN_SECONDS = 3600
_FIRST_SECONDS, _LOG_EVERY_SECONDS = 2.5, 10
_ALL = 0.995


def duration(seconds: float) -> str:
    if 90 <= seconds < 595:  # Whole minutes would seem to stand still.
        minutes, tens = divmod(round(seconds / 10), 6)
        return f"{minutes} min" + f" {10 * tens} s" * bool(tens)
    for unit, size in (("days", 86400), ("hours", 3600), ("min", 60)):
        if seconds >= 1.5 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} s"


class _Display:
    """Work that reports nothing still shows that it is alive, from a thread that ticks."""

    def __init__(self) -> None:
        self._began = time.monotonic()
        self._next_line = self._began + _FIRST_SECONDS
        self._latest: Progress | None = None
        self._warned_of = _LONG_RUN_SECONDS / 4
        self._bar: Any = None
        self._lock = threading.RLock()

    def show(self, progress: Progress) -> None:
        with self._lock:
            is_new, self._latest = progress.label != (self._latest.label if self._latest else ""), progress
            if progress.notice:
                self._line(f"note: {progress.notice}")
            if (left := progress.seconds_left) is not None and left > 4 * self._warned_of:
                self._warned_of = left
                self._line(
                    f"note: this will take about {duration(left)}. A simulation is quicker with a larger --error, by "
                    "its square. After Ctrl-C the same command resumes from the cache."
                )
            self.tick(is_new)

    def tick(self, is_new: bool = False) -> None:
        with self._lock:
            now, latest = time.monotonic(), self._latest
            if now - self._began < _FIRST_SECONDS and not (is_new and latest and latest.seconds_left):
                return
            # What goes on at 100% is work of no known size. Its stages are not worth a line each.
            if latest and latest.fraction >= _ALL:
                latest, is_new = None, False
            text = f"{latest.fraction:4.0%} {latest.label}".rstrip() if latest else "working"
            left = latest.seconds_left if latest else None
            text += (
                f", about {duration(left)} left" if left and left >= 1 else f", {duration(now - self._began)} so far"
            )
            if sys.stderr.isatty():
                self._draw(latest.fraction if latest else None, text)
            elif is_new or now >= self._next_line:
                self._next_line = now + _LOG_EVERY_SECONDS
                self._line(text)

    def _line(self, text: str) -> None:
        if self._bar is None:
            typer.echo(text, err=True)
        else:
            self._bar.console.print(text)

    def _draw(self, fraction: float | None, text: str) -> None:
        if self._bar is None:
            import rich.console  # Slow to load, and a short command never needs it.
            import rich.progress

            self._bar = rich.progress.Progress(
                rich.progress.BarColumn(20),
                rich.progress.TextColumn("{task.description}", markup=False),
                console=rich.console.Console(stderr=True, markup=False, highlight=False, soft_wrap=True),
                transient=True,
            )
            self._bar.add_task("", total=None)
            self._bar.start()
        self._bar.update(0, total=None if fraction is None else 1, completed=fraction, description=text)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()


@contextmanager
def progress_display() -> Iterator[Callable[[Progress], None]]:
    display, done = _Display(), threading.Event()

    def keep_ticking() -> None:
        while not done.wait(0.5):
            display.tick()

    ticker = threading.Thread(target=keep_ticking, daemon=True)
    ticker.start()
    try:
        yield display.show
    finally:
        done.set()
        ticker.join()
        display.close()
