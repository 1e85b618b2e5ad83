"""Least squares for a chain of small systems, in time and memory that grow linearly with its length.

Each unknown is eliminated after the last link that has it, and recovered with its covariance on the way back.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from odengine.arrays import Floats, Integers


@dataclass(frozen=True)
class Link:
    """Normal equations of a few unknowns.

    `tie` (t, unknowns + 1) holds exact equations, with their right side last. They determine the link's first t
    unknowns, which no later link may have. Weighting them heavily instead would drown weak information in rounding.
    """

    unknowns: Integers  # no repeats
    matrix: Floats
    right: Floats
    tie: Floats | None = None


@dataclass(frozen=True)
class _Elimination:
    link: int | None  # whose first step this is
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
        self._links, self._size = [link.unknowns for link in links], len(prior)
        self._steps: list[_Elimination] = []
        kept, system, place = np.zeros(0, np.int64), np.zeros((0, 1)), np.zeros(len(prior), np.int64)
        for k, link in enumerate(links):
            tied = link.unknowns[: 0 if link.tie is None else len(link.tie)]
            present = np.zeros(len(prior), bool)
            present[kept] = present[link.unknowns] = True
            present[tied] = False
            others = np.flatnonzero(present)
            gone, staying = others[last[others] == k], others[last[others] != k]
            front = np.concatenate([tied, gone, staying])
            place[front] = np.arange(len(front))
            joined = np.zeros((len(front), len(front) + 1))  # with the right side as the last column
            for at, part in ((place[kept], system), (place[link.unknowns], np.column_stack([link.matrix, link.right]))):
                joined[at[:, None], np.append(at, -1)] += part
            leaving = np.arange(len(tied) + len(gone))
            joined[leaving, leaving] += prior_weight[front[leaving]]
            joined[leaving, -1] += (prior_weight[front] * prior[front])[leaving]
            if link.tie is not None:
                tie = np.zeros((len(tied), len(front) + 1))
                tie[:, np.append(place[link.unknowns], -1)] = link.tie
                joined = self._substitute(k, front, joined, tie)
            kept, system = staying, self._eliminate(None if len(tied) else k, gone, staying, joined)

        self.solution = prior.copy()
        for step in reversed(self._steps):
            self.solution[step.gone] = step.value - step.coupling @ self.solution[step.kept]

    def _substitute(self, link: int, front: Integers, system: Floats, tie: Floats) -> Floats:
        count = len(tie)
        solved = np.linalg.solve(tie[:, :count], tie[:, count:]).astype(float, copy=False)
        coupling, certain = solved[:, :-1], np.zeros((count, count))
        self._steps.append(_Elimination(link, front[:count], front[count:], certain, coupling, solved[:, -1]))
        columns = system[:, count:] - system[:, :count] @ solved
        return columns[count:] - coupling.T @ columns[:count]

    def _eliminate(self, link: int | None, gone: Integers, kept: Integers, system: Floats) -> Floats:
        count = len(gone)
        root = _inverse_root(system[:count, :count])
        spread = root @ system[:count, count:]
        solved = root.T @ spread
        self._steps.append(_Elimination(link, gone, kept, root.T @ root, solved[:, :-1], solved[:, -1]))
        reduced = system[count:, count:] - spread[:, :-1].T @ spread
        reduced[:, :-1] = (reduced[:, :-1] + reduced[:, :-1].T) / 2  # a substitution amplifies any asymmetry
        return reduced

    def covariances(self) -> Iterator[tuple[int, Floats]]:
        """From the last link to the first: its index, and the covariance of its unknowns."""
        place, covariance = np.zeros(self._size, np.int64), np.zeros((0, 0))
        for step in reversed(self._steps):
            at, count = place[step.kept], len(step.gone)
            later = covariance[at[:, None], at]
            covariance = np.empty((count + len(at), count + len(at)))
            covariance[count:, count:], covariance[:count, count:] = later, -step.coupling @ later
            covariance[count:, :count] = covariance[:count, count:].T
            own = step.inverse - covariance[:count, count:] @ step.coupling.T
            covariance[:count, :count] = (own + own.T) / 2
            place[step.gone], place[step.kept] = np.arange(count), np.arange(count, len(covariance))
            if step.link is not None:
                at = place[self._links[step.link]]
                yield step.link, covariance[at[:, None], at]


def _inverse_root(matrix: Floats) -> Floats:
    """L⁻¹ of the Cholesky factor. Unknowns differ in unit by many orders, so the matrix is scaled first."""
    scale = 1 / np.sqrt(matrix.diagonal())
    return np.linalg.inv(np.linalg.cholesky(matrix * scale * scale[:, None])) * scale
