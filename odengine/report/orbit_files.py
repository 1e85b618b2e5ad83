"""A run's orbit as SP3 and as CCSDS OEM."""

import re
from datetime import UTC, datetime

import numpy as np

from odengine.arrays import Floats
from odengine.earth.time import SECOND
from odengine.formats.oem import write_oem
from odengine.formats.records import SIMULATED_MARK, Orbits
from odengine.formats.sp3 import write_sp3
from odengine.methods.solution import Trajectory
from odengine.quality.tracks import sampling
from odengine.report.result import Result
from odengine.version import VERSION

_COVARIANCE_STEP = 300 * SECOND
_STENCIL = np.array([-1, 9, -45, 0, 45, -9, 1]) / 60  # the central difference that `velocity_of` amounts to
_DIFFERENTIATED = (
    "The orbit is kinematic. Velocities are differentiated positions, not estimates, "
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
            predicted=unflagged,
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
        comments=(*_comments(result), *([_DIFFERENTIATED] if orbit.velocity is None else [])),
        created=datetime.now(UTC),
        simulated=result.simulated,
    )


def _comments(result: Result) -> tuple[str, ...]:
    return (
        *([SIMULATED_MARK] if result.simulated else []),
        f"Podium {VERSION}, method {result.method.name}, spacecraft {result.solution.spacecraft or 'unnamed'}",
        f"Centre of mass, Earth-fixed ({result.frame}), GPS time",
    )


def _sampled_covariance(orbit: Trajectory) -> Floats:
    """(n, 6, 6), NaN except at the first epoch of every five minutes."""
    epochs, covariance = orbit.epochs, np.full((len(orbit.epochs), 6, 6), np.nan)
    if orbit.covariance.shape[1] == 6:
        rows = np.unique(epochs // _COVARIANCE_STEP, return_index=True)[1]
        covariance[rows] = orbit.covariance[rows]
        return covariance
    step, reach = sampling(epochs), len(_STENCIL) // 2
    central = reach + np.flatnonzero(epochs[2 * reach :] - epochs[: -2 * reach] == round(2 * reach * step * SECOND))
    rows = central[np.unique(epochs[central] // _COVARIANCE_STEP, return_index=True)[1]]
    around = orbit.covariance[rows[:, None] + np.arange(-reach, reach + 1)]
    covariance[rows] = 0.0
    covariance[rows, :3, :3] = orbit.covariance[rows]
    covariance[rows, 3:, 3:] = np.einsum("k,nkij->nij", _STENCIL**2, around) / step**2
    return covariance
