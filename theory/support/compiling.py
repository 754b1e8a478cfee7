"""Compiling a loop with numba. Only the modules that have kernels import this."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numba


def kernel(signature: Any, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Compile on import, so that no timed call includes compiling. The result releases the GIL."""

    def compile_now(function: Callable[..., Any]) -> Any:
        compiled = partial(numba.njit, nogil=True, **options)
        with contextlib.suppress(Exception):
            return compiled(signature, cache=True)(function)
        # A file in numba's cache may be damaged, and can then fail in any way. Compiling anew drops the old ones.
        with contextlib.suppress(Exception):
            compiled(cache=True)(function).recompile()
            return compiled(signature, cache=True)(function)
        # There is nowhere to write the compiled code. A fault in the kernel itself shows here.
        return compiled(signature)(function)

    return compile_now
