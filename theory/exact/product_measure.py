"""Steady states in which sites are independent: a tube on its uniform line, and any lattice with a blocked link."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np

from theory.exact.method import COUNTING, STEADY, Method, Request
from theory.exact.uniform import uniform_bulk
from theory.model import System, Trait, blocked_link


def _on_line(system: System) -> Collection[str]:
    return STEADY if system.columns > 1 and (bulk := uniform_bulk(system)) and bulk.is_on_line else ()


def _flat(request: Request, _: Collection[str]) -> dict[str, Any]:
    sites, bulk = request.system.sites, uniform_bulk(request.system)
    assert bulk
    current = bulk.rate * bulk.alpha * bulk.beta
    return {"current": current, "density": np.full(sites, bulk.alpha), "correlation": np.zeros(sites - 1)}


def _blocked(system: System) -> Collection[str]:
    return (
        (*STEADY, "covariance", *COUNTING) if Trait.CLOSED_FORMS.of(system) and blocked_link(system) is not None else ()
    )


def _frozen(request: Request, wanted: Collection[str]) -> dict[str, Any]:
    sites = request.system.sites
    density = (np.arange(sites) < (blocked_link(request.system) or 0)) * 1.0
    shapes: dict[str, Any] = {
        "correlation": sites - 1,
        "covariance": (sites, sites),
        "variance": 0 if request.times is None else len(request.times),
        "cumulant_function": 0 if request.tilt is None else len(request.tilt),
    }
    zeros = {key: np.zeros(shape) for key, shape in shapes.items() if key in wanted}
    return {"current": 0.0, "density": density, "variance_rate": 0.0, **zeros}


PRODUCT_MEASURE = Method(
    "product measure", _on_line, _flat, "tubes with p = 2q on α + β = p | current, profile, C_ij = 0 | exact"
)
BLOCKED_LINK = Method(
    "blocked link", _blocked, _frozen, "a chain or tube with one rate zero | the steady state | exact"
)
