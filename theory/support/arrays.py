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
