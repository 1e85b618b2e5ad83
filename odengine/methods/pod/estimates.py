"""The parameters of a batch solution, as its plots and figures."""

import numpy as np

from odengine.arrays import Epochs
from odengine.methods.batch.orbit import ACCELERATION, PERIODIC, SCALES, DynamicOrbit
from odengine.methods.batch.solving import Batch, Solved, system_bias_quantities
from odengine.methods.pod.settings import PodSettings
from odengine.methods.solution import Quantity, Series

_DIRECTIONS = ("radial", "along", "cross")


def estimated_series(settings: PodSettings, orbit: DynamicOrbit, batch: Batch, solved: Solved, epochs: Epochs) -> list[Series]:
    """From an orbit that has taken the solution in."""
    values, middles = orbit.values[orbit.columns], epochs[(orbit.nodes[:-1] + orbit.nodes[1:]) // 2]
    accelerations = dict(zip(_DIRECTIONS, 1e9 * values[:, ACCELERATION].T, strict=True))
    series = [Series("accelerations", "Piecewise constant accelerations", "nm/s²", middles, accelerations)]
    scales = dict(zip(("drag", "radiation"), values[:, SCALES].T, strict=True))
    series.append(Series("scales", "Scales of drag and radiation pressure", "", middles, scales))
    if settings.periodic_sigma:
        amplitudes = dict(zip(_DIRECTIONS[1:], 1e9 * np.linalg.norm(values[:, PERIODIC].reshape(-1, 2, 2), axis=2).T, strict=True))
        series.append(Series("periodic", "Amplitudes of the once-per-revolution terms", "nm/s²", middles, amplitudes))
    clock, arc = batch.modelled.clock + solved.fit.local[:, 0], batch.modelled.arc
    return [*series, Series("receiver_clock", "Receiver clock", "m", arc.tracking.epochs, {"offset": clock})]


def offset_figures(settings: PodSettings, batch: Batch, solved: Solved) -> tuple[Quantity, ...]:
    """The antenna offset, where it was estimated, and the inter-system biases."""
    corrections = solved.fit.values[1]
    sigmas = np.sqrt(np.diagonal(max(solved.fit.covariances[1], key=len)))
    offsets = (
        Quantity(f"antenna_offset_{name}", f"Antenna offset, {name}", "m", given + float(correction), float(sigma))
        for name, given, correction, sigma in zip(_DIRECTIONS, settings.antenna_offset, corrections, sigmas, strict=False)
    )
    return (*offsets, *system_bias_quantities(batch, solved))
