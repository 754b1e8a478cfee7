"""Learning the weight that guides a population, by Poisson regression of descendants on their ancestors' features."""

from __future__ import annotations

from typing import Any

import numpy as np

from theory.model import Array

# Each feature's weight is piecewise linear in the depth: finely for the depth's own, coarsely for the surroundings'.
_KNOTS, _COARSE_KNOTS = 12, 3
# Priors, as inverse variances: on bends in the depth's own weight, and on each change of a coefficient.
_BEND, _OWN_CHANGE, _OTHER_CHANGE = 3.0, 0.01, 10.0
_NOISE_SHARE = 0.5


def _hats(levels: int, knots: int) -> Array:
    places = np.linspace(0, levels - 1, min(knots, levels))
    return np.array([np.interp(np.arange(levels), places, unit) for unit in np.eye(len(places))]).T


def improved_guide(guide: Array, places: Any, features: Any, descendants: Any) -> Array:
    """One step of the power method for the chance of survival: `guide` [depth][feature], plus the fitted change."""
    fine, coarse = _hats(len(guide), _KNOTS), _hats(len(guide), _COARSE_KNOTS)
    spread = np.maximum(features[:, 1:].std(axis=0), 0.5)
    around = coarse[places][:, :, None] * (features[:, None, 1:] / spread)
    design, own = np.hstack([fine[places], around.reshape(len(places), -1)]), fine.shape[1]
    bends = np.diff(np.eye(own), 2, axis=0)
    prior = np.diag(np.r_[np.full(own, _OWN_CHANGE), np.full(design.shape[1] - own, _OTHER_CHANGE)])
    prior[:own, :own] += _BEND * bends.T @ bends
    # Descendants come in clusters, so they scatter more than Poisson counts, and the priors weigh more.
    prior *= max(1.0, _NOISE_SHARE * descendants.var())
    change = np.zeros(design.shape[1])
    for _ in range(6):
        fitted = np.exp(np.clip(design @ change, -20, 20))
        slope = (descendants - fitted) @ design - prior @ change
        step = np.linalg.solve((design.T * fitted) @ design + prior, slope)
        change += step / max(1.0, np.abs(design @ step).max() / 3)
    return guide + np.column_stack([fine @ change[:own], coarse @ change[own:].reshape(coarse.shape[1], -1) / spread])
