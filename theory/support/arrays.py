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


def graph_of(source: Indices, target: Indices, nodes: int) -> Any:
    """The edges as `scipy.sparse.csgraph` takes them. In scipy 1.14 its shortest paths need 32-bit indices."""
    import scipy.sparse

    ends = (source.astype(np.int32), target.astype(np.int32))
    return scipy.sparse.csr_array((np.ones(len(source)), ends), shape=(nodes, nodes))
