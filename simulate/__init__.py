"""Monte Carlo for the exact dynamics, on 64 coupled copies at a time. It never sees a prediction."""

from simulate.estimate import Estimate
from simulate.gaps.measurement import gap
from simulate.measurements import difference, fluctuations, steady, trajectory, transient
from simulate.results import Difference, Fluctuations, Gap, Steady, Trajectory, Transient
from simulate.running.options import RunOptions, Work
from theory.model import Progress

__all__ = [
    "Difference",
    "Estimate",
    "Fluctuations",
    "Gap",
    "Progress",
    "RunOptions",
    "Steady",
    "Trajectory",
    "Transient",
    "Work",
    "difference",
    "fluctuations",
    "gap",
    "steady",
    "trajectory",
    "transient",
]
