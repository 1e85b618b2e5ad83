"""The change of the phase from epoch to epoch, which needs no ambiguities: slips, noise, and satellites off course."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from odengine.arrays import Floats, Integers
from odengine.estimation.crossed import Crossed
from odengine.gnss.signals import NAMES, SATELLITES
from odengine.gnss.tracking import Table
from odengine.methods.maneuver.fitting import Evidence, local_evidence
from odengine.methods.maneuver.motion import STEP, Flight
from odengine.methods.maneuver.positions import Hint, runs
from odengine.methods.maneuver.results import OFF_COURSE
from odengine.methods.maneuver.stations import Network, noise_shape, split_passes, successive

_CHANGE = np.dtype([("tick", "i8"), ("station", "i8"), ("satellite", "i8"), ("value", "f8"), ("sigma", "f8")])
_CHANGE_NOISE = 0.006  # metres at the zenith, until a station's own is measured
_CLOCK_NOISE = 0.03  # of the change of a product's interpolated clock
_GATE = 5.0
_ROUNDS = 3  # of reweighting
_TICKS_AT_ONCE = 240
_NEARBY = 5  # epochs: a quarter of the spacing of the search's impulses
_SUSTAINED = 20  # epochs, of which most must be off at a good share of the stations


@dataclass(frozen=True)
class Screening:
    first_tick: int
    clock_changes: Floats  # (ticks, stations) since the epoch before, all with the same unknown part; NaN if unknown
    noise: Floats  # (stations,) of a change at the zenith
    hints: tuple[Hint, ...]

    @property
    def span(self) -> tuple[float, float]:
        return self.first_tick * STEP, (self.first_tick + len(self.clock_changes) - 1) * STEP


def screen_network(network: Network, tell: Callable[[float], None]) -> Screening:
    """Also splits the network's passes at the slips that it finds."""
    tables, count = network.phases, len(network.stations)
    pairs = [successive(table) for table in tables]
    ticks = [table["tick"][later] for table, (_, later) in zip(tables, pairs, strict=True)]
    first = min(int(table["tick"][0]) for table in tables if len(table))
    last = max(int(table["tick"][-1]) for table in tables if len(table))
    clock_changes = np.full((last - first + 1, count), np.nan)
    scores: list[Floats] = [np.zeros(len(own)) for own in ticks]
    for start in range(first, last + 1, _TICKS_AT_ONCE):
        tell((start - first) / (last + 1 - first))
        parts = [slice(*np.searchsorted(own, [start, start + _TICKS_AT_ONCE])) for own in ticks]
        by_station = [
            _changes(table, a[part], b[part]) for table, (a, b), part in zip(tables, pairs, parts, strict=True)
        ]
        if len(changes := np.concatenate(by_station)):
            clock_changes[changes["tick"] - first, changes["station"]], score = _remove_clocks(changes, count)
            ends = np.cumsum([len(own) for own in by_station])
            for own, part, values in zip(scores, parts, np.split(score, ends[:-1]), strict=True):
                own[part] = values

    noise = np.array([max(1.4826 * float(np.median(np.abs(own))), 0.5) if len(own) else 1.0 for own in scores])
    watching, surprised = np.zeros((2, len(clock_changes), SATELLITES), np.int16)
    for table, (_, later), score, scale in zip(tables, pairs, scores, noise, strict=True):
        cells, off = (table["tick"][later] - first, table["satellite"][later]), np.abs(score) > _GATE * scale
        watching[cells] += 1
        surprised[cells] += off
        split_passes(table, later[off])
    lasting = uniform_filter1d(((watching >= 2) & (4 * surprised >= watching)).astype(float), _SUSTAINED, axis=0) > 0.7
    hints = [
        Hint(str(NAMES[satellite]), (first + start) * STEP, (first + end) * STEP, OFF_COURSE)
        for satellite in np.flatnonzero(lasting.any(axis=0))
        for start, end in [np.array(runs(lasting[:, satellite])).ravel()[[0, -1]]]
    ]
    return Screening(first, clock_changes, _CHANGE_NOISE * noise, tuple(hints))


def _changes(table: Table, earlier: Integers, later: Integers) -> Table:
    changes = np.zeros(len(later), _CHANGE)
    for name in ("tick", "station", "satellite"):
        changes[name] = table[name][later]
    changes["value"] = table["misfit"][later] - table["misfit"][earlier]
    changes["sigma"] = _CHANGE_NOISE * noise_shape(table["elevation"][later])
    return changes


def _remove_clocks(changes: Table, stations: int) -> tuple[Floats, Floats]:
    """For each change, that of its station's clock, and its residual over its sigma.

    The product's clocks join as one more station that sees no change, which ties a sparse network together.
    """
    product = changes[np.unique(changes["tick"] * SATELLITES + changes["satellite"], return_index=True)[1]]
    product["station"], product["value"], product["sigma"] = stations, 0.0, _CLOCK_NOISE
    every = np.concatenate([changes, product])
    column, score = np.unique(every["satellite"], return_inverse=True)[1], np.zeros(len(every))
    for _ in range(_ROUNDS + 1):
        weight = 1 / (every["sigma"] ** 2 * (1 + (score / 3) ** 2).clip(max=1e6))
        station, satellite = Crossed(every["tick"], every["station"], column, weight).unknowns(every["value"])
        score = (every["value"] - station - satellite) / every["sigma"]
    return station[: len(changes)], score[: len(changes)]


@dataclass(frozen=True)
class Changes:
    """One satellite's changes of phase against a flight, as evidence that is good however far off the flight is."""

    evidence: Evidence
    coarse: Evidence  # weighted down where the change itself changes faster than a few impulses could follow
    times: Floats  # (j,) at which two or more stations give a change
    stations: Integers  # (j,) how many do


def phase_changes(screening: Screening, flight: Flight, tables: list[Table]) -> Changes:
    """Also splits the passes of `tables`, one for each station, at their slips."""
    value, sigma = np.full((2, *screening.clock_changes.shape), np.nan)
    design = np.zeros((*value.shape, 6))
    shift = flight.dynamics.to_fixed[:, :3, :3] @ flight.transition[:, :3]
    laters = []
    for station, table in enumerate(tables):
        table = table[: np.searchsorted(table["tick"], screening.first_tick + len(value))]
        earlier, later = successive(table)
        rows = table["tick"][later] - screening.first_tick
        earlier, later, rows = earlier[rows >= 0], later[rows >= 0], rows[rows >= 0]
        changes = _changes(table, earlier, later)
        value[rows, station] = changes["value"] - screening.clock_changes[rows, station]
        sigma[rows, station] = changes["sigma"] * screening.noise[station] / _CHANGE_NOISE
        ranges = np.einsum("ni,nij->nj", table["direction"], shift[np.searchsorted(flight.times, table["tick"] * STEP)])
        design[rows, station] = ranges[later] - ranges[earlier]
        laters.append((rows, later))

    # A slip is a lone spike, whereas an orbit's error, a burn included, changes the phase smoothly.
    around = np.lib.stride_tricks.sliding_window_view(
        np.pad(value, ((2, 2), (0, 0)), constant_values=np.nan), 5, axis=0
    )
    spike = value - _median(around)
    slipped = np.abs(spike - _median(spike)[:, None]) > _GATE * sigma
    for station, (table, (rows, later)) in enumerate(zip(tables, laters, strict=True)):
        split_passes(table, later[slipped[rows, station]])

    used = np.isfinite(value) & ~slipped
    rows = np.flatnonzero(used.sum(axis=1) >= 2)
    root = np.where(used, 1 / sigma, 0.0)[rows, :, None]
    system = np.concatenate([design[rows], np.nan_to_num(value[rows])[:, :, None]], axis=2)
    system -= np.sum(root**2 * system, axis=1, keepdims=True) / np.sum(root**2, axis=1, keepdims=True)  # its clock
    system = np.asarray(np.linalg.qr(root * system, mode="r"))[:, :6]
    times = np.asarray((screening.first_tick + rows) * STEP, float)
    bend = np.zeros(value.shape)
    bend[_NEARBY:-_NEARBY] = value[2 * _NEARBY :] - value[: -2 * _NEARBY]
    bend = np.nan_to_num(np.abs(bend - _median(bend)[:, None]) / sigma).max(axis=1)
    bend = maximum_filter1d(bend, 4 * _NEARBY + 1)[rows, None, None]
    nodes = np.searchsorted(flight.times, times)
    exact, coarse = (
        local_evidence(flight, nodes, part[:, :, :6], part[:, :, 6])
        for part in (system, system / (bend / _GATE).clip(1.0))
    )
    return Changes(exact, coarse, times, used[rows].sum(axis=1))


def _median(values: Floats) -> Floats:
    """Along the last axis, of the finite values; NaN without any."""
    ordered, count = np.sort(values, axis=-1), np.isfinite(values).sum(axis=-1, keepdims=True)
    middle = (np.take_along_axis(ordered, index.clip(0), axis=-1) for index in ((count - 1) // 2, count // 2))
    return np.mean(list(middle), axis=0)[..., 0]
