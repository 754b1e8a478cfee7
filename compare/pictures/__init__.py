"""Charts as data, their drawing, and the plot of a single result."""

from compare.pictures import backend  # noqa: F401 - it must come before any import of matplotlib.
