"""The progress of a report, and its time left, from those of its parts."""

from __future__ import annotations

import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from dataclasses import replace

from simulate import Progress, RunOptions

# A part that ends this soon came from the cache, and says nothing about the pace.
_CACHED_SECONDS = 0.05
_FIRST_ESTIMATE_SECONDS = 2.0


class Meter:
    """Parts run one after another. Their sizes, in any unit that follows their time, add up to `total`."""

    def __init__(self, options: RunOptions, total: float) -> None:
        self._options, self._total = options, total or 1
        self._show = options.get("progress") or (lambda _: None)
        self._done = self._size = self._shown = self._timed_size = self._timed_seconds = 0.0
        self._began, self._is_stopped = time.monotonic(), False

    def part(self, label: str, size: float = 1) -> RunOptions:
        """The options for the next part, which ends the one before."""
        elapsed = time.monotonic() - self._began
        if self._size and elapsed > _CACHED_SECONDS:
            self._timed_size, self._timed_seconds = self._timed_size + self._size, self._timed_seconds + elapsed
        self._done, self._size, self._began = self._done + self._size, size, time.monotonic()

        def progress(inner: Progress) -> None:
            # A part that is extended starts its own count again, but the whole never goes back.
            self._shown = max(self._shown, self._done + size * inner.fraction)
            seconds = self._timed_seconds + time.monotonic() - self._began
            covered = self._timed_size + self._shown - self._done
            left = (
                (self._total - self._shown) * seconds / covered
                if covered and seconds > _FIRST_ESTIMATE_SECONDS
                else None
            )
            left = left if left is None else max(left, inner.seconds_left or 0)
            self._show(Progress(self._shown / self._total, left, inner.notice, label))

        progress(Progress(0.0, None, None))
        return {**self._options, "progress": progress}

    def aside(self) -> RunOptions:
        """The options for work that has no size of its own. It shows only once the parts have all begun."""

        def progress(inner: Progress) -> None:
            if self._is_stopped:
                raise CancelledError
            if self._done + self._size >= self._total * (1 - 1e-9):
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
