"""The array types."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """`array`, locked against writes."""
    array.flags.writeable = False
    return array


class ReadOnlyArrays:
    """A base for dataclasses, which locks each field that is an array."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                read_only(value)
