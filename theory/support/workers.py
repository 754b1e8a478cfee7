"""The threads of one solve."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from theory.support.linear_algebra import one_blas_thread

# Below this many numbers, handing work to a thread costs more than it saves.
_WORTH_SHARING = 100_000
_PIECE = 1 << 17


@dataclass(frozen=True)
class Workers:
    """How work is cut never depends on the number of threads, so neither do the results."""

    pool: ThreadPoolExecutor | None = None

    def map(self, task: Callable[[Any], Any], items: Iterable[Any], size: int) -> list[Any]:
        """`size` is how many numbers the tasks touch in all."""
        return list(self.pool.map(task, items) if self.pool and size > _WORTH_SHARING else map(task, items))

    def in_pieces(self, task: Callable[[slice], Any], rows: slice, width: int = 1) -> list[Any]:
        step = max(1, _PIECE // width)
        pieces = [slice(first, min(first + step, rows.stop)) for first in range(rows.start, rows.stop, step)]
        return self.map(task, pieces, (rows.stop - rows.start) * width * (len(pieces) > 1))


@contextmanager
def working(jobs: int) -> Iterator[Workers]:
    pool = ThreadPoolExecutor(jobs) if jobs > 1 else None
    with one_blas_thread():
        try:
            yield Workers(pool)
        finally:
            if pool:
                pool.shutdown(cancel_futures=True)
