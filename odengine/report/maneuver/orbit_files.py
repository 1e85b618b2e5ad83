"""The orbits of manoeuvred satellites as SP3 and OEM, and the centre's SP3 with its holes filled."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from odengine.earth.time import DAY, SECOND
from odengine.formats.oem import write_oem
from odengine.formats.records import Orbits
from odengine.formats.sp3 import write_sp3
from odengine.methods.maneuver.results import OFF_COURSE, Maneuvers, SolvedArc
from odengine.quality.tracks import interpolate
from odengine.report.orbit_files import AGENCY, burn_flags, sampled_covariance
from odengine.version import VERSION

_STEP = 30 * SECOND


def orbit_files(found: Maneuvers, simulated: bool) -> Iterator[tuple[str, str, bytes]]:
    if not found.arcs:
        return
    about = f"The orbits at 30 s as SP3-d with the manoeuvre flag, {found.frame}, GPS time"
    yield "orbit.sp3", about, _orbits_sp3(found, simulated)
    if found.products is not None:
        yield "filled.sp3", "The given SP3 with its holes filled", _filled_sp3(found, found.products, simulated)
    for index, arc in enumerate(found.arcs):  # an OEM describes one object
        name = f"orbit-{index + 1}-{arc.satellite}.oem" if index else "orbit.oem"
        yield name, f"The orbit of {arc.satellite} as CCSDS OEM, with covariance", _orbit_oem(found, arc, simulated)


def _orbits_sp3(found: Maneuvers, simulated: bool) -> bytes:
    """Where two arcs of a satellite overlap, the later one serves."""
    first, last = min(arc.orbit.epochs[0] for arc in found.arcs), max(arc.orbit.epochs[-1] for arc in found.arcs)
    epochs, satellites = np.arange(first, last + 1, _STEP), found.satellites
    position, velocity = np.full((2, len(epochs), len(satellites), 3), np.nan)
    orbits = Orbits.unflagged(epochs, satellites, position, velocity, frame=found.frame, agency=AGENCY)
    for arc in found.arcs:
        cells = np.searchsorted(epochs, arc.orbit.epochs), satellites.index(arc.satellite)
        position[cells], velocity[cells] = arc.orbit.position, arc.orbit.velocity
        orbits.maneuver[:, cells[1]] |= burn_flags(arc.burns, epochs)
    return write_sp3(replace(orbits, comments=_comments(found), simulated=simulated))


def _orbit_oem(found: Maneuvers, arc: SolvedArc, simulated: bool) -> bytes:
    orbit = arc.orbit
    assert orbit.velocity is not None
    states = orbit.epochs, orbit.position, orbit.velocity, sampled_covariance(orbit)
    return write_oem(arc.satellite, found.frame, *states, _comments(found), datetime.now(UTC), simulated)


def _filled_sp3(found: Maneuvers, products: Orbits, simulated: bool) -> bytes:
    """The centre's own values stay, except on a day whose burn the centre missed. What is filled in has no clock."""
    unlisted = sorted(set(found.satellites) - set(products.satellites))
    products = products.with_satellites([*products.satellites, *unlisted])  # a copy, which is filled in place
    epochs, position, velocity, clock = products.epochs, products.position, products.velocity, products.clock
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
        products.maneuver[:, column] |= burn_flags(arc.burns, epochs)
    names = ", ".join(found.satellites)
    comments = (*products.comments, f"Holes of {names} filled by Podium {VERSION}, method maneuver")
    return write_sp3(replace(products, comments=comments, simulated=simulated))


def _comments(found: Maneuvers) -> tuple[str, ...]:
    return f"Podium {VERSION}, method maneuver", f"Centre of mass, Earth-fixed ({found.frame}), GPS time"
