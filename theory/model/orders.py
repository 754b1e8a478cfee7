"""What the cumulant closure adds to a prediction."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from theory.model.judged import Judged
from theory.support.arrays import Array, ReadOnlyArrays


@dataclass(frozen=True, eq=False)
class Order(ReadOnlyArrays):
    """One order of the closure; 1 is mean field. Whatever it failed to give is None, and a note says why.

    `density` [N] and `correlation` [N - 1], the C_ij of Eq. 60, are steady. `transient` [T][N] is at the times asked.
    A ribbon has `site_density` [W][N] too, and a graph the `flow` [B] along each bond of `System.edges()`.

    Where slow modes on different sites compete for the decay rate, `local_rates` has the rate of each with the sites
    of the others held still. An entry is None if this order did not follow that mode. `mode` [N] is the
    profile that decays at the `decay_rate`, with its largest entry scaled to 1. On a closed lattice it may travel,
    at the angular `frequency`.

    The rest is there on request. `covariance` [N][N] is that of the rings' densities. With Q(t) a net count of hops in
    the steady state, `variance` [T] is Var Q(t), `variance_rate` the limit of Var Q(t)/t, and `fano` that over the mean
    flow, if there is any.
    """

    order: int
    current: float | None = None
    density: Array | None = None
    correlation: Array | None = None
    decay_rate: float | None = None
    transient: Array | None = None
    site_density: Array | None = None
    local_rates: tuple[float | None, ...] | None = None
    mode: Array | None = None
    covariance: Array | None = None
    variance_rate: float | None = None
    fano: float | None = None
    variance: Array | None = None
    flow: Array | None = None
    frequency: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "frequency", frequency_of(self.decay_rate, self.frequency))


def frequency_of(rate: float | None, frequency: float | None) -> float | None:
    """A mode with a decay `rate` is real unless it was given a frequency. Without a rate there is neither."""
    return None if rate is None else frequency or 0.0


def has_unknown_rival(orders: Sequence[Order]) -> bool:
    """Whether mean field has a slow mode that no higher order could follow, so that it might be the slowest."""
    known = [order.local_rates for order in orders[1:] if order.local_rates]
    return any(all(rates[n] is None for rates in known) for n in range(len(orders[0].local_rates or ())))


@dataclass(frozen=True, eq=False)
class Best:
    """The best estimates that the orders allow. One is None if no order above 1 gave it."""

    current: Judged | None
    density: Judged | None
    decay_rate: Judged | None
    variance_rate: Judged | None = None
    fano: Judged | None = None
    variance: Judged | None = None
    frequency: Judged | None = None
