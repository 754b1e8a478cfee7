"""mpmath with a precision of each thread's own. mpmath's usual one is a global, and belongs to the user."""

from __future__ import annotations

import threading
from typing import Any

import mpmath


class _ThreadsOwn(threading.local):
    def __init__(self) -> None:
        self._context = mpmath.MPContext()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)


mp: Any = _ThreadsOwn()


def ours(number: Any) -> Any:
    """An mpmath number, with all its digits, as one whose arithmetic follows this thread's precision."""
    return mp.make_mpf(number._mpf_)


def users(number: Any) -> Any:
    """The reverse, for a number that is handed out."""
    return mpmath.mp.make_mpf(number._mpf_)


# sympy raises mpmath's global precision while it evaluates a function, and then puts it back. Two threads that did
# so at once would put back each other's. Whatever has sympy evaluate or prove holds this.
SYMPY_LOCK = threading.RLock()
