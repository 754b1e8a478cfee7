"""The paper's systems, and the simulations that several figures share."""

from __future__ import annotations

from functools import cache

from compare.paper.base import Effort, by_effort
from compare.paper.requests import Request
from simulate import Steady
from theory import System, critical_system

WIDTH, SITES = 14, 41


def uniform(sites: int, width: int | None = None, alpha: str = "1/2", beta: str = "1/2") -> System:
    """p = 2q = 1."""
    return System(sites, width=width, alpha=alpha, beta=beta)


@cache
def critical_tube() -> System:
    return critical_system(SITES, width=WIDTH, q=1)


def gapped_tube() -> System:
    return System(SITES, width=WIDTH, q=1, alpha="0.4", beta="0.8")


def _correlation_error(result: Steady) -> float:
    return float(result.correlation.error.max())


def steady_tube(system: System, effort: Effort) -> Request:
    """A steady state, run until C_ij has the error that the effort promises."""
    picks, goal = by_effort(effort, (2e8, 1.0), (1.5e9, 1e-4), (5e10, 1e-5))
    return Request("steady", system, picks, precision=_correlation_error, goal=goal)
