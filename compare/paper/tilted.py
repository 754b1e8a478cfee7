"""The fit of a sine times an exponential to a difference profile, shared by Figures 7, 10 and 11."""

from __future__ import annotations

from typing import Any

import numpy as np

from compare.paper import fits
from compare.pictures.charts import Series, points
from simulate import Estimate
from theory.model import Array


class TiltedFit:
    """-a·e^{bℓ}·sin(πℓ/L) on the sites `used` of one profile."""

    def __init__(self, profile: Estimate, used: slice = fits.ALL_SITES) -> None:
        self.profile, self.used, self.sites = profile, used, len(profile.mean)
        self.parameters = profile.apply(lambda values: fits.tilted_sine(values, used))
        self.amplitude, self.tilt = self.parameters[0], self.parameters[1]
        self.residual = profile.apply(lambda values, fitted: (values - self.curve(fitted))[used], self.parameters)

    def curve(self, parameters: Any = None) -> Array:
        amplitude, tilt = self.parameters.mean if parameters is None else parameters
        return -amplitude * fits.mode(self.sites, tilt)

    def with_tilt(self, tilt: float) -> Array:
        """The curve whose exponent is fixed at `tilt`, and whose amplitude alone is fitted."""
        shape = fits.mode(self.sites, tilt)
        return shape * (self.profile.mean[self.used] @ shape[self.used]) / np.sum(shape[self.used] ** 2)

    def residual_points(self, colour: int | None = None) -> Series:
        return points("_residual", fits.site_numbers(self.sites)[self.used], self.residual, colour)


def levels(label: str, x: float, y: float, sites: int) -> list[Series]:
    """Mean field's flat density on each sublattice."""
    return [
        Series(label, "theory", [1, sites], x, sublattice="x"),
        Series(f"_{label}", "theory", [1, sites], y, sublattice="y"),
    ]
