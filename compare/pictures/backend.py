"""Importing matplotlib whatever MPLBACKEND says. We write files, which needs no backend.

matplotlib refuses to load if that names a module that is not installed, as it does when a notebook runs hextasep
from another environment.
"""

import contextlib
import os
import sys

if "matplotlib" not in sys.modules and (_wanted := os.environ.pop("MPLBACKEND", None)) is not None:
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = _wanted
    with contextlib.suppress(ValueError):  # The user's own pyplot still gets it, if it is there.
        matplotlib.rcParams["backend"] = _wanted
