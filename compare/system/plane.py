"""Steady states over the (α, β) plane, shared by Figure 12 and `hextasep scan`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from compare.pictures.charts import Panel, Series
from compare.pictures.plots import phase_boundaries
from compare.report.measured import Measured
from simulate import Steady
from theory import System, predict
from theory.model import Array, Trait

Point = tuple[int, int]


@dataclass(frozen=True)
class Plane:
    """An even grid of rates over the bulk of `system`, whose own α and β do not count."""

    system: System
    alphas: Array
    betas: Array

    @classmethod
    def around_critical_point(cls, system: System, grid: int) -> Plane:
        """The centres of `grid` cells from 0 to twice the critical rates, or failing those to the slowest rate."""
        critical = predict(system).critical if Trait.CLOSED_FORMS.of(system) else None
        slowest = system.link_rates[1:-1].min() if system.sites > 1 else 1.0
        tops = (slowest, slowest) if critical is None else (2 * critical.alpha, 2 * critical.beta)
        return cls(system, *(np.array([float(f"{(n + 0.5) * top / grid:.4g}") for n in range(grid)]) for top in tops))

    def systems(self) -> dict[Point, System]:
        return {
            (i, j): self.system.replace(alpha=float(alpha), beta=float(beta))
            for i, alpha in enumerate(self.alphas)
            for j, beta in enumerate(self.betas)
        }

    def panel(
        self, label: str, values: Mapping[Point, float], title: str, limits: tuple[float, float] | None = None
    ) -> Panel:
        colours = np.array([[values[i, j] for i in range(len(self.alphas))] for j in range(len(self.betas))], float)
        lines = phase_boundaries(self.system, self.alphas[-1] + self.alphas[0], self.betas[-1] + self.betas[0])
        return Panel(
            "entry rate α",
            "exit rate β",
            [Series(label, "map", *np.meshgrid(self.alphas, self.betas), z=colours, limits=limits), *lines],
            title,
        )


def largest_correlation(result: Steady) -> Measured:
    """max |C_ij| along the flow. Noise alone makes this two or three errors."""
    if not len(result.correlation):
        return Measured(0.0, 0.0)
    site = int(np.argmax(np.abs(result.correlation.mean)))
    return Measured(abs(float(result.correlation.mean[site])), float(result.correlation.error[site]))
