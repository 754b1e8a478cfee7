"""The master equation as a dense matrix, written out with no help from the package but its bond list."""

import numpy as np
import scipy


class Brute:
    def __init__(self, system):
        self.system, count = system, system.sites * system.columns
        self.states = (np.arange(1 << count)[:, None] >> np.arange(count)) & 1
        self.kept = np.flatnonzero((self.states.sum(axis=1) == system.particles) | (system.particles is None))
        self.states = self.states[self.kept]
        self.rings = self.states.reshape(-1, system.columns, system.sites).mean(axis=1)
        self.generator = self.tilted(np.zeros(len(system.bonds.rate)))
        steady = np.linalg.solve(self.generator + 1, np.ones(len(self.states)))
        self.steady = steady / steady.sum()

    def tilted(self, exponents):
        """[to, from], with each bond's hops weighted by the exponential of its entry."""
        numbers = self.kept
        matrix = np.zeros((len(numbers),) * 2, np.result_type(exponents))
        for behind, ahead, rate, _, exponent in zip(*self.system.bonds, exponents, strict=True):
            first, second = (0 if site < 0 else 1 << site for site in (behind, ahead))
            ready = np.flatnonzero(numbers & (first | second) == first)
            matrix[np.searchsorted(numbers, numbers[ready] ^ (first | second)), ready] += rate * np.exp(exponent)
            matrix[ready, ready] -= rate
        return matrix

    def signs(self, at):
        """By bond of a lattice with rings: 1 forward through link `at`, and -1 back."""
        source, _, _, link = self.system.bonds
        at = at or self.system.periodic * self.system.sites
        leaves = np.where(source < 0, at == 0, source % self.system.sites == at - 1)
        return np.where(link == at, np.where(leaves, 1.0, -1.0), 0)

    def evolution(self, matrix, time, clock):
        picks = len(self.system.bonds.rate)
        if clock == "continuous":
            return scipy.linalg.expm(matrix * time)
        return np.linalg.matrix_power(np.eye(len(matrix)) + matrix / picks, round(time * picks))

    def variance(self, at, time, clock, step=1e-3):
        """From the characteristic function, whose modulus has no term in the mean."""
        logs = [
            np.log(abs((self.evolution(self.tilted(1j * s * self.signs(at)), time, clock) @ self.steady).sum())) / s**2
            for s in (step, 2 * step)
        ]
        return -2 * (4 * logs[0] - logs[1]) / 3

    def cumulant(self, tilt, clock="continuous"):
        return np.log(np.abs(np.linalg.eigvals(self.evolution(self.tilted(tilt * self.signs(0)), 1, clock))).max())

    def covariance(self):
        centred = self.rings - self.steady @ self.rings
        return centred.T @ (self.steady[:, None] * centred)

    def mode(self):
        values, vectors = np.linalg.eig(self.generator)
        profile = vectors[:, np.argsort(-values.real)[1]].real @ self.rings
        return profile / profile[np.abs(profile).argmax()]
