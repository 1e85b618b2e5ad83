"""Normal equations that are added block by block, and shed each parameter once no later block needs it."""

import numpy as np
from scipy import linalg

from odengine.arrays import Floats, Integers


class Stack:
    """Parameters are numbered from zero, and `prior` holds the weight with which each is held near zero.

    A matrix here is bordered: its last row and column hold the right-hand side, and its corner the sum of squares.
    """

    def __init__(self, prior: Floats) -> None:
        self._prior = prior
        self._active = np.array([len(prior)])  # ascending; the border counts as the last parameter
        self._matrix = np.zeros((1, 1))
        self._shed: list[tuple[Integers, Integers, Floats]] = []

    def add(self, parameters: Integers, matrix: Floats) -> None:
        """`matrix` is the bordered normal matrix of distinct parameters."""
        parameters = np.append(parameters, len(self._prior))
        active = np.union1d(self._active, parameters)
        total = np.zeros((len(active), len(active)))
        old, new = np.searchsorted(active, self._active), np.searchsorted(active, parameters)
        total[np.ix_(old, old)] = self._matrix
        total[np.ix_(new, new)] += matrix
        self._active, self._matrix = active, total

    def eliminate(self, parameters: Integers) -> None:
        leaving = np.isin(self._active, parameters)
        if not leaving.any():
            return
        gone, rows = self._active[leaving], self._matrix[leaving]
        root = linalg.cholesky(rows[:, leaving] + np.diag(self._prior[gone]), lower=True, check_finite=False)
        coupling = linalg.solve_triangular(root, rows[:, ~leaving], lower=True, check_finite=False)
        self._active, self._matrix = self._active[~leaving], self._matrix[np.ix_(~leaving, ~leaving)]
        self._matrix -= coupling.T @ coupling
        gain = linalg.solve_triangular(root, coupling, lower=True, trans="T", check_finite=False)
        self._shed.append((gone, self._active, gain))

    def reduced(self, parameters: Integers) -> Floats:
        """The bordered matrix of some ascending parameters, without their priors, once all others are eliminated."""
        self.eliminate(np.setdiff1d(self._active[:-1], parameters))
        self.add(parameters, np.zeros((len(parameters) + 1, len(parameters) + 1)))
        return self._matrix

    def recover(self, values: Floats) -> Floats:
        """All parameters, from the values of those that `reduced` kept."""
        every = np.zeros(len(self._prior) + 1)
        every[self._active] = np.append(values, -1.0)
        for gone, staying, gain in reversed(self._shed):
            every[gone] = -gain @ every[staying]
        return every[:-1]


def square_root(bordered: Floats) -> tuple[Floats, Floats]:
    """Equations of unit weight and their misfits that have this normal matrix, which may be singular."""
    diagonal = np.diag(bordered)[:-1]
    scale = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    values, vectors = np.linalg.eigh(bordered[:-1, :-1] / scale / scale[:, None])
    kept = values > 1e-13 * values.max(initial=0.0)
    roots, vectors = np.sqrt(values[kept]), vectors[:, kept].T
    return roots[:, None] * vectors * scale, vectors @ (bordered[:-1, -1] / scale) / roots
