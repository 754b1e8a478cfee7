"""Compiling a loop with numba. Only the modules that have kernels import this."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba


def kernel(signature: Any, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Compile on import, so that no timed call includes compiling. The result releases the GIL."""

    def compile_now(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(signature, cache=True, nogil=True, **options)(function)
        except (RuntimeError, OSError):  # Nowhere to write the compiled code: compile each time instead.
            return numba.njit(signature, nogil=True, **options)(function)

    return compile_now
