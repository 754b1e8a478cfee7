"""The derivations as LaTeX."""

from theory.latex.output import derive

__all__ = ["derive"]
