"""Exact results, to referee between mean field and simulation."""

from theory.exact.result import ExactResult
from theory.exact.solution import exact

__all__ = ["ExactResult", "exact"]
