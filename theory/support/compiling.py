"""Compiling a loop with numba. Only the modules that have kernels import this."""

from __future__ import annotations

import contextlib
import hashlib
import inspect
import numbers
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from types import CodeType
from typing import Any

import numba
import numpy as np

# numba compiles its own versions of their functions, so their source does not matter.
_LIBRARIES = {"llvmlite", "numba", "numpy"}


def kernel(signature: Any, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Compile on import, so that no timed call includes compiling. The result releases the GIL."""

    def compile_now(function: Callable[..., Any]) -> Any:
        compiled = partial(numba.njit, nogil=True, **options)
        # numba notices changes to the kernel's own file alone, but it names its cache after the kernel.
        digest = hashlib.sha256()
        for part in _compiled_in((function, *sorted(options.items())), [], set()):
            digest.update(part)
        function.__qualname__ += f"_{digest.hexdigest()[:12]}"
        with contextlib.suppress(Exception):
            return compiled(signature, cache=True)(function)
        # A file in numba's cache may be damaged, and can then fail in any way. Compiling anew drops the old ones.
        with contextlib.suppress(Exception):
            compiled(cache=True)(function).recompile()
            return compiled(signature, cache=True)(function)
        # There is nowhere to write the compiled code. A fault in the kernel itself shows here.
        return compiled(signature)(function)

    return compile_now


def _compiled_in(value: Any, names: list[str], seen: set[Any]) -> Iterator[bytes]:
    """All that using `value` puts into compiled code: constants, and the source of functions with all that they use.

    `names` are those that the user of `value` mentions, which tells what it may take from a module.
    """
    if isinstance(value, numbers.Number | str | bytes | np.generic | numba.types.Type):
        yield repr(value).encode()
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode() + value.tobytes()
    elif isinstance(value, tuple | set | frozenset):
        for item in value if isinstance(value, tuple) else sorted(value, key=repr):
            yield from _compiled_in(item, names, seen)
    elif inspect.ismodule(value):
        if value.__name__.partition(".")[0] not in _LIBRARIES and (key := (value, *names)) not in seen:
            seen.add(key)
            yield from _compiled_in(tuple(vars(value).get(name) for name in names), names, seen)
    elif inspect.isfunction(function := inspect.unwrap(value)) and function not in seen:
        seen.add(function)
        if function.__module__.partition(".")[0] not in _LIBRARIES:
            with contextlib.suppress(OSError):  # With no source file, numba keeps no cache either.
                yield Path(function.__code__.co_filename).read_bytes()
            names = sorted(set(_names(function.__code__)))
            used = *map(function.__globals__.get, names), *(cell.cell_contents for cell in function.__closure__ or ())
            yield from _compiled_in((*used, function.__defaults__), names, seen)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
