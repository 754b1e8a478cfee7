"""The progress of a report, and its time left, from those of its parts."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from dataclasses import dataclass, replace

from simulate import Progress, RunOptions

# A part that ends this soon, or at this share of the pace so far, came from the cache and says nothing about the pace.
_CACHED_SECONDS, _CACHED_SHARE = 0.05, 0.05
_FIRST_ESTIMATE_SECONDS = 2.0
# How far a part is taken to be, at most, until it has ended.
_NEARLY = 0.97


@dataclass
class _Part:
    label: str = ""
    size: float = 0.0
    began: float = 0.0
    share: float = 0.0


class Meter:
    """Parts run one after another, and others may run one after another `beside` them. The sizes of all, in any unit
    that follows their time, add up to `total`."""

    def __init__(self, options: RunOptions, total: float) -> None:
        self._options, self._total = options, total or 1
        self._show = options.get("progress") or (lambda _: None)
        self._began, self._lock = time.monotonic(), threading.RLock()
        self._main, self._side = _Part(), _Part()
        self._done = self._cached = self._shown = 0.0
        self._reported: tuple[float, float | None] = self._began, None  # When, and the pace then.
        self._is_stopped = False

    def part(self, label: str, size: float = 1) -> RunOptions:
        """The options for the next part, which ends the one before."""
        with self._lock:
            self._end(self._main)
            self._main = part = _Part(label, size, time.monotonic())

        def progress(inner: Progress) -> None:
            # A part that is extended starts its own count again, but the whole never goes back.
            part.share = max(part.share, inner.fraction)
            self._report(inner)

        progress(Progress(0.0, None, None))
        return {**self._options, "progress": progress}

    def end_parts(self) -> None:
        """From now on only the work `beside` them is left, and it is what the progress names."""
        with self._lock:
            self._end(self._main)
            self._main = _Part()

    @contextmanager
    def beside(self, label: str, size: float) -> Iterator[None]:
        """A part in another thread. It has many stages of its own, so its progress is told from the time it takes."""
        self._side = _Part(label, size, time.monotonic())
        try:
            yield
        finally:
            with self._lock:
                self._end(self._side)
                self._side = _Part()

    def aside(self) -> RunOptions:
        """The options for work that is `beside` the parts, or has no size. It shows only once they have all begun."""

        def progress(inner: Progress) -> None:
            if self._is_stopped:
                raise CancelledError
            if self._side.size:
                if not self._main.size:
                    self._report(Progress(0.0, None, inner.notice))
            elif self._done + self._main.size >= self._total * (1 - 1e-9):
                self._show(replace(inner, fraction=self._shown / self._total))

        return {**self._options, "progress": progress}

    @contextmanager
    def stopping(self, executor: Executor) -> Iterator[None]:
        """On the way out, after Ctrl-C for one, end the work that goes on aside in `executor`."""
        try:
            yield
        finally:
            self._is_stopped = True
            executor.shutdown(cancel_futures=True)

    def _pace(self) -> float | None:
        """Seconds for a unit of the work that was not cached."""
        running = sum(part.size * part.share for part in (self._main, self._side))
        fresh, seconds = self._done - self._cached + running, time.monotonic() - self._began
        return seconds / fresh if fresh > 1e-9 * self._total and seconds > _FIRST_ESTIMATE_SECONDS else None

    def _end(self, part: _Part) -> None:
        if time.monotonic() - part.began <= max(_CACHED_SECONDS, _CACHED_SHARE * part.size * (self._pace() or 0)):
            self._cached += part.size
        self._done += part.size

    def _report(self, inner: Progress) -> None:
        with self._lock:
            main, side = self._main, self._side
            now, (before, pace) = time.monotonic(), self._reported
            if side.size and pace:
                # While both run, each has about half of the cores.
                expected = side.size * pace * (2 if main.size else 1)
                side.share = min(side.share + (now - max(before, side.began)) / expected, _NEARLY)
            self._shown = max(self._shown, self._done + main.size * main.share + side.size * side.share)
            left = (pace := self._pace()) and max((self._total - self._shown) * pace, inner.seconds_left or 0)
            self._reported = now, pace
            self._show(Progress(self._shown / self._total, left, inner.notice, main.label or side.label))
