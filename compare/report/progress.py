"""The progress of a report, and its time left, from those of its parts."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from simulate import Progress, RunOptions
from theory.model import available_cores

# A part that ends this soon, or at this share of the pace so far, came from the cache and says nothing about the pace.
_CACHED_SECONDS, _CACHED_SHARE = 0.05, 0.05
_FIRST_ESTIMATE_SECONDS = 2.0
# How far a part is taken to be, at most, until it has ended.
_NEARLY = 0.9
# The pace of work beside the parts is that of about this much of the latest, since it changes when they end.
_MEMORY = 20.0


@dataclass
class _Lane:
    """Parts that run one after another. `timed` is the size of those that took the `seconds`."""

    total: float
    done: float = 0.0
    timed: float = 0.0
    seconds: float = 0.0
    label: str = ""
    size: float = 0.0
    began: float = 0.0
    share: float = 0.0

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.began if self.size else 0.0

    @property
    def covered(self) -> float:
        return self.done + self.size * self.share

    def begin(self, label: str, size: float) -> None:
        self.done += self.size
        self.label, self.size, self.began, self.share = label, size, time.monotonic(), 0.0


@dataclass(eq=False)
class _Task:
    label: str
    size: float
    began: float
    share: float = 0.0


@dataclass
class _Side:
    """Tasks that run on several `threads`. `timed` is the size of those that took the `seconds`, each on its own."""

    total: float
    threads: int
    seconds: float
    timed: float = _MEMORY
    done: float = 0.0
    running: list[_Task] = field(default_factory=list)

    @property
    def covered(self) -> float:
        return self.done + sum(task.size * task.share for task in self.running)

    def seconds_left(self) -> float:
        """A task has many stages of its own, so its progress is told from the time that it takes."""
        seconds, timed = self.seconds, self.timed
        for task in self.running:
            elapsed = time.monotonic() - task.began
            task.share = max(task.share, min(elapsed * self.timed / (task.size * self.seconds), _NEARLY))
            seconds, timed = seconds + elapsed, timed + task.size * task.share
        longest = max((task.size * (1 - task.share) for task in self.running), default=0)
        return max((self.total - self.covered) / self.threads, longest) * seconds / timed

    def end(self, task: _Task) -> None:
        self.running.remove(task)
        self.done += task.size
        self.seconds = _MEMORY / self.timed * self.seconds + time.monotonic() - task.began
        self.timed = _MEMORY + task.size

    def speed_up(self, factor: float) -> None:
        self.seconds /= factor
        for task in self.running:
            task.began += (time.monotonic() - task.began) * (1 - 1 / factor)


class Meter:
    """Parts run one after another. Their sizes, in any unit that follows their time, add up to `total`.

    Others, of about `seconds_beside` in all, may run `beside` them on some `threads`. Each kind keeps its own pace,
    since simulations gain more from many cores, and the time left is that of the slower.
    """

    def __init__(self, options: RunOptions, total: float, seconds_beside: float = 0, threads: int = 1) -> None:
        self._options, self._total = options, total + seconds_beside or 1
        self._show = options.get("progress") or (lambda _: None)
        # The share of a core that a thread beside the parts gets while they run.
        self._crowded = min(1, available_cores() / ((options.get("jobs") or available_cores()) + threads))
        self._main, self._side = _Lane(total), _Side(seconds_beside, threads, _MEMORY / self._crowded)
        self._began, self._lock = time.monotonic(), threading.RLock()
        self._is_stopped = False

    def part(self, label: str, size: float = 1) -> RunOptions:
        """The options for the next part, which ends the one before."""
        self._next(label, size)

        def progress(inner: Progress) -> None:
            # A part that is extended starts its own count again, but the whole never goes back.
            self._main.share = max(self._main.share, inner.fraction)
            self._report(inner)

        progress(Progress(0.0, None, None))
        return {**self._options, "progress": progress}

    def end_parts(self) -> None:
        """From now on only the work `beside` them is left, and it is what the progress names."""
        with self._lock:
            self._next("", 0)
            self._side.speed_up(1 / self._crowded)

    @contextmanager
    def beside(self, label: str, seconds: float) -> Iterator[None]:
        """A part in another thread."""
        if self._is_stopped:
            raise CancelledError
        task = _Task(label, seconds, time.monotonic())
        with self._lock:
            self._side.running.append(task)
        try:
            yield
        finally:
            with self._lock:
                self._side.end(task)

    def aside(self) -> RunOptions:
        """The options for work that is `beside` the parts, or has no size. It shows only once they have all begun."""

        def progress(inner: Progress) -> None:
            if self._is_stopped:
                raise CancelledError
            main = self._main
            if self._side.running:
                if not main.size:
                    self._report(Progress(0.0, None, inner.notice))
            elif main.done + main.size >= self._total * (1 - 1e-9):
                self._show(replace(inner, fraction=main.covered / self._total))

        return {**self._options, "progress": progress}

    @contextmanager
    def stopping(self, executor: Executor) -> Iterator[None]:
        """On leaving, whatever `executor` still has to do `aside` is given up, so that Ctrl-C acts at once."""
        try:
            yield
        finally:
            self._is_stopped = True
            executor.shutdown(cancel_futures=True)

    def _next(self, label: str, size: float) -> None:
        with self._lock:
            main = self._main
            usual = main.size * main.seconds / main.timed if main.timed else 0
            if main.elapsed > max(_CACHED_SECONDS, _CACHED_SHARE * usual):
                main.timed, main.seconds = main.timed + main.size, main.seconds + main.elapsed
            main.begin(label, size)

    def _parts_left(self) -> float | None:
        main = self._main
        covered, seconds = main.timed + main.size * main.share, main.seconds + main.elapsed
        if not main.size:
            return 0.0 if time.monotonic() - self._began > _FIRST_ESTIMATE_SECONDS else None
        return (
            (main.total - main.covered) * seconds / covered if covered and seconds > _FIRST_ESTIMATE_SECONDS else None
        )

    def _report(self, inner: Progress) -> None:
        with self._lock:
            main, side, left, beside = self._main, self._side, self._parts_left(), self._side.seconds_left()
            if left is not None:
                left += max(beside - left, 0) * (self._crowded if main.size else 1)
                left = max(left, inner.seconds_left or 0)
            fraction = (main.covered + side.covered) / self._total
            label = main.label or next((task.label for task in side.running), "")
            self._show(Progress(fraction, left, inner.notice, label))
