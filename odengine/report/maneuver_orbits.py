"""The orbits of manoeuvred satellites as SP3 and OEM, and the centre's SP3 with its holes filled."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from odengine.arrays import Epochs, Flags
from odengine.earth.time import DAY, SECOND
from odengine.formats.oem import write_oem
from odengine.formats.records import Orbits
from odengine.formats.sp3 import write_sp3
from odengine.methods.maneuver.results import OFF_COURSE, Maneuvers, SolvedArc
from odengine.quality.tracks import interpolate
from odengine.version import VERSION

_STEP = 30 * SECOND
_COVARIANCE_STEP = 300 * SECOND


def burn_flags(arc: SolvedArc, epochs: Epochs) -> Flags:
    """As in SP3: whether thrust acted between the epoch before and this one."""
    before = np.r_[epochs[:1], epochs[:-1]]
    flags = np.zeros(len(epochs), bool)
    for burn in arc.burns:
        flags |= (epochs > burn.span[0]) & (before < burn.span[3])
    return flags


def orbits_sp3(found: Maneuvers, simulated: bool) -> bytes:
    """Where two arcs of a satellite overlap, the later one serves."""
    first, last = min(arc.orbit.epochs[0] for arc in found.arcs), max(arc.orbit.epochs[-1] for arc in found.arcs)
    epochs, satellites = np.arange(first, last + 1, _STEP), tuple(dict.fromkeys(arc.satellite for arc in found.arcs))
    position, velocity = np.full((2, len(epochs), len(satellites), 3), np.nan)
    unflagged, burning = np.zeros((2, *position.shape[:2]), bool)
    for arc in found.arcs:
        cells = np.searchsorted(epochs, arc.orbit.epochs), satellites.index(arc.satellite)
        position[cells], velocity[cells] = arc.orbit.position, arc.orbit.velocity
        burning[:, cells[1]] |= burn_flags(arc, epochs)
    tables = position, velocity, np.full(burning.shape, np.nan), unflagged, unflagged, burning
    return write_sp3(Orbits(epochs, satellites, *tables, found.frame, "PODM", _comments(found), simulated))


def orbit_oem(found: Maneuvers, arc: SolvedArc, simulated: bool) -> bytes:
    orbit = arc.orbit
    assert orbit.velocity is not None
    covariance = np.where((orbit.epochs % _COVARIANCE_STEP == 0)[:, None, None], orbit.covariance, np.nan)
    states = orbit.epochs, orbit.position, orbit.velocity, covariance
    return write_oem(arc.satellite, found.frame, *states, _comments(found), datetime.now(UTC), simulated)


def filled_sp3(found: Maneuvers, products: Orbits, simulated: bool) -> bytes:
    """The centre's own values stay, except on a day whose burn the centre missed. What is filled in has no clock."""
    products = _with_satellites(products, [arc.satellite for arc in found.arcs])
    position, burning, epochs = products.position.copy(), products.maneuver.copy(), products.epochs
    velocity = None if products.velocity is None else products.velocity.copy()
    clock = products.clock.copy()
    for arc in found.arcs:
        column, orbit = products.satellites.index(arc.satellite), arc.orbit
        hole = np.isnan(position[:, column, 0])
        for sign in found.candidates:
            if (sign.satellite, sign.reason, sign.finding) == (arc.satellite, OFF_COURSE, "burn"):
                hole |= (epochs // DAY >= sign.start // DAY) & (epochs // DAY <= sign.end // DAY)
        hole &= (epochs >= orbit.epochs[0]) & (epochs <= orbit.epochs[-1])
        solved = interpolate(orbit.epochs, orbit.position, np.zeros(len(orbit.epochs), bool), epochs[hole])
        position[hole, column], clock[hole, column] = solved[0], np.nan
        if velocity is not None:
            velocity[hole, column] = solved[1]
        burning[:, column] |= burn_flags(arc, epochs)
    names = ", ".join(dict.fromkeys(arc.satellite for arc in found.arcs))
    comments = (*products.comments, f"Holes of {names} filled by Podium {VERSION}, method maneuver")
    changed = replace(products, position=position, velocity=velocity, clock=clock, maneuver=burning)
    return write_sp3(replace(changed, comments=comments, simulated=simulated))


def _with_satellites(products: Orbits, satellites: list[str]) -> Orbits:
    """With an empty column for each that the centre does not even list."""
    if not (absent := tuple(sorted(set(satellites) - set(products.satellites)))):
        return products
    tables = {
        name: np.concatenate([table, np.full((len(table), len(absent), *table.shape[2:]), empty)], axis=1)
        for names, empty in (
            (("position", "velocity", "clock"), np.nan),
            (("predicted", "clock_predicted", "maneuver"), False),
        )
        for name in names
        if (table := getattr(products, name)) is not None
    }
    return replace(products, satellites=products.satellites + absent, **tables)  # type: ignore[arg-type]


def _comments(found: Maneuvers) -> tuple[str, ...]:
    return f"Podium {VERSION}, method maneuver", f"Centre of mass, Earth-fixed ({found.frame}), GPS time"
