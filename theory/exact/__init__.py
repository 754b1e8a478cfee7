"""Exact results, to referee between mean field and simulation."""

from theory.exact.solution import ExactResult, exact

__all__ = ["ExactResult", "exact"]
