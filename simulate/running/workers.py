"""Making sure that a shard gives the same bits wherever it runs, and saying what went wrong there."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from theory.model import ComputationError, InputError
from theory.support.store import ALGORITHM


class Stamp(NamedTuple):
    """What a shard's bits depend on besides its seed. numpy's draws may change between its minor versions."""

    algorithm: int = ALGORITHM
    numpy: str = ".".join(np.__version__.split(".")[:2])

    def __str__(self) -> str:
        return f"hextasep's algorithm {self.algorithm} and numpy {self.numpy}"


def refuse_other_bits(wanted: Stamp, found: Stamp, who: str) -> None:
    if found != wanted:
        raise ComputationError(f"{who} has another version, which would give other numbers: {found}, not {wanted}")


@contextmanager
def blaming_the_executor() -> Iterator[None]:
    """Turn whatever a user's executor raises into one line."""
    kept = "Finished shards stay in the cache, if there is one"
    try:
        yield
    except (ComputationError, InputError):
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {next(iter(str(error).splitlines()), '')[:120]}".rstrip(": ")
        if isinstance(error, ImportError | AttributeError | TypeError) or "deserializ" in str(error):
            message = f"a worker, or the scheduler, lacks this version of hextasep ({cause}): install it there"
        elif isinstance(error, CancelledError | OSError) or "losed" in cause:
            message = f"the scheduler went away, or cancelled the work. {kept}"
        else:
            message = f"a worker failed ({cause}). {kept}"
        raise ComputationError(message) from error
