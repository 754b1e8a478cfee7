"""The conditions under which the solvers do their linear algebra."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_lock = threading.Lock()
# For each solve that is running, the numbers of threads from before the first.
_saved: list[list[int]] = []


@cache
def _libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401 - scipy has a BLAS of its own, which must be loaded to be found.
    import threadpoolctl

    return list(threadpoolctl.ThreadpoolController().select(user_api="blas").lib_controllers)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS sums in an order that depends on its threads, and its idle ones spin and take the cores from ours.

    The setting is global, so the last solve to end puts it back.
    """
    with _lock:
        _saved.append(_saved[0] if _saved else [library.num_threads for library in _libraries()])
        for library in _libraries():
            library.set_num_threads(1)
    try:
        yield
    finally:
        with _lock:
            counts = _saved.pop()
            for library, count in zip(() if _saved else _libraries(), counts, strict=False):
                library.set_num_threads(count)
