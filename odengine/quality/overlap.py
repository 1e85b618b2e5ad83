"""What two solutions from different observations say about their accuracy (Sun, Han and Chen, section 4)."""

from dataclasses import dataclass

import numpy as np

from odengine.earth.time import SECOND, seconds_since
from odengine.methods.solution import Overlap
from odengine.quality.convergence import HOLD, formal_error_still_falls, settling_index
from odengine.quality.differences import (
    Components,
    Statistics,
    finite_median,
    position_sigma,
    statistics,
    trajectory_differences,
)

INDEPENDENT_ERRORS = 2**0.5
"""The difference of two independent, equally good solutions is this much larger than the error of either."""

_UNEXPLAINED = 6.0  # times what the formal errors lead one to expect


@dataclass(frozen=True)
class OverlapQuality:
    label: str
    filtered: bool
    differences: Components
    whole: Statistics
    converged: Statistics | None  # None where the arc is too short for both to have converged
    forward_s: float | None  # from the start of the first solution
    backward_s: float | None  # from the end of the second
    unexplained: Components | None = None  # differences after `converged` that the second's start does not explain


def assess_overlap(overlap: Overlap) -> OverlapQuality | None:
    """None where the two share no epoch."""
    differences = trajectory_differences(overlap.first, overlap.second)
    if (whole := statistics(differences)) is None:
        return None
    if not overlap.filtered:
        return OverlapQuality(overlap.label, False, differences, whole, whole, None, None)
    if (span := _converged_span(overlap, differences)) is None:
        return OverlapQuality(overlap.label, True, differences, whole, None, None, None)
    forward = (span[0] - int(overlap.first.epochs[0])) / SECOND
    backward = (int(overlap.second.epochs[-1]) - span[1]) / SECOND
    converged, unexplained = statistics(differences.between(*span)), _unexplained(overlap, differences, span)
    return OverlapQuality(overlap.label, True, differences, whole, converged, forward, backward, unexplained)


def _unexplained(overlap: Overlap, differences: Components, span: tuple[int, int]) -> Components | None:
    """A forward filter that diverges late looks like a backward one that converges slowly, except to the covariance."""
    epochs, distance = differences.epochs, differences.distance
    sigma = position_sigma(overlap.second)[np.searchsorted(overlap.second.epochs, epochs)]
    settled, late = (epochs >= span[0]) & (epochs <= span[1]), epochs > span[1]
    usual_sigma = finite_median(sigma[settled])
    growth = np.fmax(sigma / usual_sigma, 1.0) if usual_sigma > 0 else 1.0
    beyond = late & (distance > _UNEXPLAINED * growth * max(float(np.median(distance[settled])), usual_sigma))
    return differences.where(beyond) if beyond.any() else None


def _converged_span(overlap: Overlap, differences: Components) -> tuple[int, int] | None:
    if formal_error_still_falls(position_sigma(overlap.first)):
        return None
    if formal_error_still_falls(position_sigma(overlap.second)[::-1]):
        return None
    epochs, error = differences.epochs, differences.distance
    steady = float(np.median(error[len(error) // 4 : len(error) - len(error) // 4]))
    start = settling_index(seconds_since(epochs, epochs[0]), error, steady)
    from_end = settling_index(-seconds_since(epochs[::-1], epochs[-1]), error[::-1], steady)
    if start is None or from_end is None or epochs[-1 - from_end] - epochs[start] < HOLD * SECOND:
        return None
    return int(epochs[start]), int(epochs[-1 - from_end])
