"""Measurement noise as a table against some quantity, learned one residual at a time or from a whole batch."""

import math

import numpy as np

from odengine.arrays import Floats, Integers, kernel

_MEMORY = 2000  # residuals of one bin
_PRIOR = 30  # as how many residuals the starting value counts
_NORMAL_MEDIAN = 0.6745  # of the absolute value


@kernel
def learn_variance(variances: Floats, counts: Integers, place: float, normalised: float, redundancy: float) -> None:
    """Refine a bin's variance by a residual over its own sigma, in so far as the fit left it free."""
    k = math.floor(place + 0.5)
    counts[k] = min(counts[k] + 1, _MEMORY)
    variances[k] *= 1 + redundancy / (counts[k] + _PRIOR) * (min(normalised * normalised, 16.0) - 1)


def robust_sigma(values: Floats) -> float:
    """About zero. Outliers do not move it."""
    return float(np.median(np.abs(values))) / _NORMAL_MEDIAN if len(values) else math.nan


def binned_sigma(values: Floats, place: Floats, wanted: Floats) -> Floats:
    """`robust_sigma` of the values around each whole-numbered place, interpolated at the places `wanted`."""
    bins = np.rint(place).astype(np.int64)
    filled = np.flatnonzero(np.bincount(bins) >= _PRIOR)
    if not len(filled):
        return np.full(len(wanted), robust_sigma(values))
    return np.interp(wanted, filled, [robust_sigma(values[bins == k]) for k in filled])


def group_medians(group: Integers, values: Floats, groups: int) -> Floats:
    """(groups,) of the finite values; NaN for a group that has none."""
    finite = np.isfinite(values)
    group, values = group[finite], values[finite]
    if not len(values):
        return np.full(groups, np.nan)
    ranked, counts = values[np.lexsort((values, group))], np.bincount(group, minlength=groups)
    starts = np.minimum(np.cumsum(counts) - counts, len(ranked) - 1)
    return np.where(counts > 0, (ranked[starts + (counts - 1) // 2] + ranked[starts + counts // 2]) / 2, np.nan)
