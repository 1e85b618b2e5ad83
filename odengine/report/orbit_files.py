"""A run's orbit as SP3 and as CCSDS OEM."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime

import numpy as np

from odengine.arrays import Floats
from odengine.earth.time import SECOND, iso
from odengine.formats.oem import write_oem
from odengine.formats.records import SIMULATED_MARK, Orbits
from odengine.formats.sp3 import write_sp3
from odengine.methods.solution import Trajectory
from odengine.quality.tracks import is_predicted, sampling
from odengine.report.result import Result
from odengine.version import VERSION

_COVARIANCE_STEP = 300 * SECOND
_FRESH_PREDICTION = 3600 * SECOND  # for so long the covariance grows too fast to be sampled
_STENCIL = np.array([-1, 9, -45, 0, 45, -9, 1]) / 60  # the central difference that `velocity_of` amounts to
_DIFFERENTIATED = (
    "The solution is kinematic. Velocities are differentiated positions, not estimates, "
    "and their covariance takes the positions' errors as independent."
)


def orbit_sp3(result: Result) -> bytes:
    orbit, name = result.solution.orbit, result.solution.spacecraft
    unflagged = np.zeros((len(orbit.epochs), 1), dtype=bool)
    return write_sp3(
        Orbits(
            epochs=orbit.epochs,
            satellites=(name if re.fullmatch(r"[GRECJISL]\d\d", name, re.ASCII) else "L01",),
            position=orbit.position[:, None],
            velocity=None if orbit.velocity is None else orbit.velocity[:, None],
            clock=np.full(unflagged.shape, np.nan),
            predicted=is_predicted(orbit)[:, None],
            clock_predicted=unflagged,
            maneuver=unflagged,
            frame=result.frame,
            agency="PODM",
            comments=_comments(result),
            simulated=result.simulated,
        )
    )


def orbit_oem(result: Result) -> bytes:
    orbit = result.solution.orbit
    return write_oem(
        result.solution.spacecraft,
        result.frame,
        orbit.epochs,
        orbit.position,
        result.assessment.velocity,
        _sampled_covariance(orbit),
        comments=(*_comments(result), *_oem_remarks(result)),
        created=datetime.now(UTC),
        simulated=result.simulated,
    )


def _comments(result: Result) -> tuple[str, ...]:
    carrier = "station" if result.solution.grounded else "spacecraft"
    return (
        *([SIMULATED_MARK] if result.simulated else []),
        f"Podium {VERSION}, method {result.method.name}, {carrier} {result.solution.spacecraft or 'unnamed'}",
        f"{result.point.capitalize()}, Earth-fixed ({result.frame}), GPS time",
    )


def _oem_remarks(result: Result) -> Iterator[str]:
    orbit = result.solution.orbit
    if result.assessment.nature.static:
        yield "The marker is static. Each state is the estimate at that epoch, and the last is the result."
    elif orbit.velocity is None:
        yield _DIFFERENTIATED
    # The format has no flag for a state.
    for start, stop in np.flatnonzero(np.diff(is_predicted(orbit), prepend=False, append=False)).reshape(-1, 2):
        yield f"Predicted from {iso(orbit.epochs[start])} to {iso(orbit.epochs[stop - 1])}"


def _sampled_covariance(orbit: Trajectory) -> Floats:
    """(n, 6, 6), NaN except at the first epoch of every five minutes and in the first hour of a prediction."""
    epochs, covariance = orbit.epochs, np.full((len(orbit.epochs), 6, 6), np.nan)
    predicted = is_predicted(orbit)
    age = epochs - np.maximum.accumulate(np.where(predicted, epochs[0], epochs))
    fresh = np.flatnonzero(predicted & (age <= _FRESH_PREDICTION))
    if orbit.covariance.shape[1] == 6:
        rows = np.r_[np.unique(epochs // _COVARIANCE_STEP, return_index=True)[1], fresh]
        covariance[rows] = orbit.covariance[rows]
        return covariance
    step, reach = sampling(epochs), len(_STENCIL) // 2
    central = reach + np.flatnonzero(epochs[2 * reach :] - epochs[: -2 * reach] == round(2 * reach * step * SECOND))
    rows = central[np.unique(epochs[central] // _COVARIANCE_STEP, return_index=True)[1]]
    rows = np.r_[rows, np.intersect1d(central, fresh)]
    around = orbit.covariance[rows[:, None] + np.arange(-reach, reach + 1)]
    covariance[rows] = 0.0
    covariance[rows, :3, :3] = orbit.covariance[rows]
    covariance[rows, 3:, 3:] = np.einsum("k,nkij->nij", _STENCIL**2, around) / step**2
    return covariance
