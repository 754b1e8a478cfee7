"""The closure on a lattice of many equal cells, with the symmetry along the flow taken out as well.

Away from contact the third moments move freely, and that is solved exactly by waves. So the unknowns are only the
densities, the pairs and the contacts, whose number grows as the sites and not as their square. Each sweep updates
these in turn, and Anderson's method speeds the sweeps up.

Free motion does not keep a moment at zero in which a site is repeated. Such a moment is left to itself, and whatever
its neighbours would read from it is taken off again.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from theory.closure.closed.cell import Cell, Placed
from theory.closure.closed.free import FreeMotion
from theory.closure.closed.holding import term_on
from theory.closure.closed.waves import Wave
from theory.closure.steady import Watcher
from theory.closure.terms import Term
from theory.model import Array, ComputationError, System, symmetry_of
from theory.model.translations import translations_of
from theory.support.workers import Workers
from theory.symbolic import closure, fixed_number

STEADY_TOLERANCE, MODE_TOLERANCE = 1e-10, 1e-7
_STEADY_SWEEPS, _MODE_SWEEPS, _MEMORY = 300, 80, 60
# The long waves of a long lattice have false steady states too. Sweeps whose step has grown this many times may end in
# one, and it shows as a variance below zero by about a site's own.
_ASTRAY, _NEGATIVE = 10.0, 0.1
_NEWTON_STEPS, _NEWTON_SWEEPS = 12, 150


class Repeating:
    """The closure of `order` on one cell. Where it offers what `Equations` does, it may stand in for that."""

    def __init__(self, system: System, order: int, workers: Workers) -> None:
        self.workers = workers
        self.order, self._system, self.cell = order, system, Cell(system.bonds, translations_of(system), order)
        cell, self.sectors = self.cell, self.cell.lookups
        source, target, rate, _ = cell.inside
        bond, other = np.divmod(np.arange(len(rate) * cell.sites), cell.sites)
        apart = (other != source[bond]) & (other != target[bond])
        ends = {"i": source, "j": target}
        beside = {"i": source[bond[apart]], "j": target[bond[apart]], "k": other[apart]}
        changes = {letters: closure.closed_change(letters, order) for letters in ("i", "j", "ij", "ik", "jk")}
        if order == 3:
            misread = (closure.free_motion(end).other * closure.moment(far * 2 + "k") for end, far in ("ij", "ji"))
            changes["ijk"] = closure.contact_correction() - sum(misread)
        self._changes = [
            Placed(cell, change, rate[bond[apart]], beside, letters)
            if "k" in letters
            else Placed(cell, change, rate, ends, letters)
            for letters, change in changes.items()
        ]
        self._is_distinct = np.not_equal(*cell.all_pairs)
        self._own = cell.all_pairs[:1, :: cell.sites]
        # Each third moment with its first site repeated, by pair.
        self._ghosts = cell.cell(cell.all_pairs[[0, 0, 1]])
        # All the steady third moments, in the modes of free motion at the state `_basis`.
        self._moments: Any = None
        self._basis: Any = None

    def uncorrelated(self, by_orbit: Array) -> Array:
        return self.state_from(np.r_[0.0, 1.0, by_orbit[self._own[0] % len(by_orbit)]])

    def state_from(self, lower: Any) -> Any:
        return np.r_[lower, np.zeros(self.cell.size - len(lower))]

    def densities(self, state: Array) -> Array:
        """By orbit of the turns alone."""
        return state[self.cell.cell(np.arange(len(symmetry_of(self._system).offsets))[None])]

    def flows(self, state: Array) -> Array:
        source, target, rate, _ = self._system.bonds
        return Term(closure.closed_change("j", self.order), self.sectors, rate, {"i": source, "j": target}).value(state)

    def _change(self, state: Array, part: slice) -> Array:
        """Of the densities; of the pairs, each bond's share under one order of the two sites; or the contact forces."""
        out = np.zeros(len(state))
        for change in self._changes:
            if np.any((change.rows[:1] >= part.start) & (change.rows[:1] < part.stop)):
                out += np.bincount(change.rows, change.term.value(state), len(state))
        return out[part]

    def _room(self) -> Any:
        return np.zeros((self.cell.count, self.cell.sites, self.cell.sites), complex)

    def steady_state(self, guess: Array, watch: Watcher) -> Array:
        cell, distinct, swapped = self.cell, self._is_distinct, self.cell.swapping(0)
        in_total = {
            sizes: term_on(fixed_number.in_total(*sizes), self.sectors, sites)
            for sizes, sites in (((2, 1), self._own), ((3, 1), self._own), ((3, 2), cell.all_pairs[:, distinct]))
        }
        share = (self._system.particles or 0) / cell.group.cells
        self._moments = self._room() if self.order == 3 else None

        def sweep(before: Array) -> Array:
            state, free, self._basis = before.copy(), FreeMotion(cell, before, 0, is_steady=True), before
            density, pairs = state[cell.singles], state[cell.pairs]
            if np.abs(density - 0.5).max() > 0.6:
                raise ComputationError("its densities leave [0, 1]")
            if self.order == 3:
                ghosts = state[self._ghosts]
                total = 3 * ghosts.sum() - 2 * ghosts[~distinct].sum()
                total -= in_total[3, 1].value(state).sum() + in_total[3, 2].value(state).sum()
                forces, sums = self._change(state, cell.triples), np.full(len(pairs), total / len(pairs))
                state[cell.triples] = free.triples(self._moments, [free.factors(pairs)], forces, sums).real
            for _ in range(2):
                half = self._change(state, cell.pairs)
                step = free.pairs(half + swapped(half), 0).real
                pairs += (step + swapped(step)) / 2 * distinct
                change = np.r_[-self._change(state, cell.singles), share - density.sum()]
                density += np.linalg.lstsq(np.vstack([free.matrices[0].real, np.ones(cell.count)]), change)[0]
                pairs -= (pairs.sum() + in_total[2, 1].value(state).sum()) / distinct.sum() * distinct
            return state

        try:
            state = fixed_point(sweep, guess, STEADY_TOLERANCE, _STEADY_SWEEPS, watch, _ASTRAY)
        except ComputationError:
            state = nearest_fixed_point(sweep, guess, STEADY_TOLERANCE, watch)
        if self._least_variance(state) < -_NEGATIVE:
            raise ComputationError("it gives a long wave of density a negative variance")
        return state

    def _least_variance(self, state: Array) -> float:
        """Of any wave but the total, as a share of the largest site's."""
        cell, density = self.cell, state[self.cell.singles]
        own = density * (1 - density)
        pairs = cell.group.cells * cell.group.waves_of(state[cell.pairs].reshape(cell.count, -1)).swapaxes(0, 1)
        return float(np.linalg.eigvalsh(pairs[1:] + np.diag(own)).min() / max(own.max(), 1e-12))

    def mode(self, state: Array, start: Wave, lower: Any, watch: Watcher) -> tuple[complex, Any]:
        """The rate and vector of the mode that continues `start`, or its vector `lower` from the order below. `state`
        must be the last that `steady_state` found."""
        cell, distinct, wave, swapped = self.cell, self._is_distinct, start.wave, self.cell.swapping(start.wave)
        # At `state` itself, rounding might give the modes other signs, or another order.
        free, scale = FreeMotion(cell, self._basis, wave, is_steady=False), start.rate.real
        jacobian: Any = sum(_scattered(each.slopes(state, wave), each.rows, cell.size) for each in self._changes)
        singles, halves, forces = (jacobian[part] for part in (cell.singles, cell.pairs, cell.triples))
        overlaps = [
            Placed(
                cell,
                fixed_number.overlap(len(sites)),
                np.ones(sites.shape[1]),
                dict(zip("kl", sites, strict=False)),
                "k",
            )
            for sites in (self._own, cell.all_pairs)
        ]
        single_overlap, pair_overlap = (each.slopes(state, wave) for each in overlaps)
        moments, weights = self._room() if self.order == 3 else None, cell.weight_slopes(state, wave)
        steady = FreeMotion(cell, self._basis, 0, is_steady=True).factors(state[cell.pairs])

        def without_sums(pairs: Any, excess: Any) -> Any:
            """Take the `excess` off each row's sum, evenly."""
            evenly = np.repeat(excess - (wave == 0) * excess.mean() * cell.sites / (2 * cell.sites - 2), cell.sites)
            return pairs - (evenly + swapped(evenly)) / (cell.sites - 2) * distinct

        def sweep(before: Any) -> Any:
            """The cell at the head of the vector, which nothing reads, holds the rate."""
            vector, rate = before.copy(), before[0] * scale
            density, pairs = vector[cell.singles], vector[cell.pairs]
            if self.order == 3:
                ghosts, (own, summed) = vector[self._ghosts], free.factors(pairs)
                sums = (ghosts + swapped(ghosts) - pair_overlap @ vector) * distinct
                pushed = free.pushes(*(weight @ vector for weight in weights)), self._moments
                products = [(own, steady[1]), (steady[0], summed)]
                vector[cell.triples] = free.triples(moments, products, forces @ vector, sums, rate, pushed)
            for _ in range(2):
                left = (half := halves @ vector) + swapped(half) + rate * pairs
                step = free.pairs(without_sums(left, left.reshape(cell.count, -1).sum(axis=1)), rate)
                pairs += step * distinct
                pairs[:] = without_sums(
                    (pairs + swapped(pairs)) / 2, pairs.reshape(cell.count, -1).sum(axis=1) + single_overlap @ vector
                )
                bordered = np.block(
                    [[free.matrices[wave] + rate * np.eye(cell.count), density[:, None]], [start.density.conj(), 0]]
                )
                *change, faster = np.linalg.solve(bordered, -np.r_[singles @ vector + rate * density, 0])
                density += change
                rate += faster
            vector[0] = rate / scale
            return vector

        guess = self.state_from(np.r_[start.rate / scale, 0, start.density] if lower is None else lower)
        found = fixed_point(sweep, guess, MODE_TOLERANCE, _MODE_SWEEPS, watch)
        return found[0] * scale, found


def _scattered(slopes: Any, rows: Any, size: int) -> Any:
    return scipy.sparse.csr_array(
        (slopes.data, (np.repeat(rows, np.diff(slopes.indptr)), slopes.indices)), (size, size)
    )


def fixed_point(
    sweep: Callable[[Any], Any], guess: Any, tolerance: float, most: int, watch: Watcher, growth: float = np.inf
) -> Any:
    """Anderson's method: the next guess is that mixture of the last results whose steps cancel best. It gives up on
    a step of `growth` times the first."""
    results, steps, longest = [], [], 1e6
    for _ in range(most):
        results.append(sweep(guess))
        steps.append(results[-1] - guess)
        if (error := float(np.linalg.norm(steps[-1]))) < tolerance:
            return results[-1]
        longest = min(longest, growth * error) if len(results) == 1 else longest
        if not error < longest:
            break
        watch(error)
        del results[:-_MEMORY], steps[:-_MEMORY]
        changes = np.diff(steps, axis=0)
        sizes = np.linalg.norm(changes, axis=1) + 1e-300
        mixture = np.linalg.lstsq(changes.T / sizes, steps[-1], rcond=1e-10)[0] / sizes
        guess = results[-1] - mixture @ np.diff(results, axis=0)
    raise ComputationError("its iteration does not converge")


def nearest_fixed_point(sweep: Callable[[Array], Array], guess: Array, tolerance: float, watch: Watcher) -> Array:
    """Newton's method. It takes more sweeps than Anderson's, but makes them all next to its guess."""

    def step(state: Array) -> Array:
        return sweep(state) - state

    try:
        found = scipy.optimize.newton_krylov(
            step,
            guess,
            inner_maxiter=_NEWTON_SWEEPS,
            maxiter=_NEWTON_STEPS,
            f_tol=tolerance,
            tol_norm=np.linalg.norm,
            callback=lambda _, left: watch(float(np.linalg.norm(left))),
        )
    except (scipy.optimize.NoConvergence, ValueError):
        raise ComputationError("its iteration does not converge") from None
    return sweep(found)
