"""Least squares for a chain of small systems, in time and memory that grow linearly with its length.

Each unknown is eliminated after the last link that has it, and recovered with its covariance on the way back.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from odengine.arrays import Floats, Integers


@dataclass(frozen=True)
class Link:
    """Normal equations of a few unknowns."""

    unknowns: Integers  # no repeats
    matrix: Floats
    right: Floats


@dataclass(frozen=True)
class _Elimination:
    gone: Integers
    kept: Integers
    inverse: Floats  # of the eliminated block
    coupling: Floats  # (gone, kept)
    value: Floats  # of the eliminated unknowns, were the kept ones zero


class Chain:
    """`prior_weight` and `prior` give each unknown an independent prior. One that no link has keeps it."""

    def __init__(self, links: Sequence[Link], prior_weight: Floats, prior: Floats) -> None:
        last = np.full(len(prior), -1)
        for k, link in enumerate(links):
            last[link.unknowns] = k
        self._links, self._steps, self._size = [link.unknowns for link in links], [], len(prior)
        kept, matrix, right = np.zeros(0, np.int64), np.zeros((0, 0)), np.zeros(0)
        place = np.zeros(len(prior), np.int64)
        for k, link in enumerate(links):
            front = np.union1d(kept, link.unknowns)
            leaving = last[front] == k
            gone, staying = front[leaving], front[~leaving]
            count = len(gone)
            place[gone], place[staying] = np.arange(count), np.arange(count, len(front))
            joined, joined_right = np.zeros((len(front), len(front))), np.zeros(len(front))
            for at, part, part_right in ((place[kept], matrix, right), (place[link.unknowns], link.matrix, link.right)):
                joined[at[:, None], at] += part
                joined_right[at] += part_right
            joined[place[gone], place[gone]] += prior_weight[gone]
            joined_right[:count] += prior_weight[gone] * prior[gone]
            root = _inverse_root(joined[:count, :count])
            spread, half = root @ joined[:count, count:], root @ joined_right[:count]
            kept, matrix, right = (
                staying,
                joined[count:, count:] - spread.T @ spread,
                joined_right[count:] - half @ spread,
            )
            self._steps.append(_Elimination(gone, kept, root.T @ root, root.T @ spread, half @ root))

        self.solution = prior.copy()
        for step in reversed(self._steps):
            self.solution[step.gone] = step.value - step.coupling @ self.solution[step.kept]

    def covariances(self) -> Iterator[tuple[int, Floats]]:
        """From the last link to the first: its index, and the covariance of its unknowns."""
        place, covariance = np.zeros(self._size, np.int64), np.zeros((0, 0))
        for k, step in reversed(list(enumerate(self._steps))):
            at, count = place[step.kept], len(step.gone)
            later = covariance[at[:, None], at]
            covariance = np.empty((count + len(at), count + len(at)))
            covariance[count:, count:], covariance[:count, count:] = later, -step.coupling @ later
            covariance[count:, :count] = covariance[:count, count:].T
            covariance[:count, :count] = step.inverse - covariance[:count, count:] @ step.coupling.T
            place[step.gone], place[step.kept] = np.arange(count), np.arange(count, len(covariance))
            at = place[self._links[k]]
            yield k, covariance[at[:, None], at]


def _inverse_root(matrix: Floats) -> Floats:
    """L⁻¹ of the Cholesky factor. Unknowns differ in unit by many orders, so the matrix is scaled first."""
    scale = 1 / np.sqrt(matrix.diagonal())
    return np.linalg.inv(np.linalg.cholesky(matrix * scale * scale[:, None])) * scale
