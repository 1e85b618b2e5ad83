"""The measurement update: test each channel, update with those that pass, and learn the noise from the residuals."""

import math
from typing import NamedTuple

import numpy as np

from odengine.arrays import Floats, Integers, kernel
from odengine.earth.frames import EarthRotation, earth_axes
from odengine.estimation.kalman import projected_variance, scalar_update, unexplained, update
from odengine.estimation.noise import learn_variance
from odengine.gnss.antennas import along_table
from odengine.gnss.broadcast import Messages
from odengine.gnss.ionosphere import slant_factor
from odengine.gnss.signals import PER_SYSTEM
from odengine.gnss.tracking import Table
from odengine.gnss.weights import CODE, PHASE, bin_place
from odengine.linear import middle_index
from odengine.methods.realtime.channels import arrange, follow_messages, keep_reference, renew_ambiguity, wander
from odengine.methods.realtime.state import (
    CLOCK,
    CYCLE_SLIP,
    FIXED_SIZE,
    IONOSPHERE,
    OUTCOME,
    OUTLIER,
    SYSTEM_BIAS,
    Memory,
    Tuning,
)
from odengine.methods.realtime.thrusting import LEAST_MEASUREMENTS, displacement, loosen
from odengine.vectors import load, out_of, scale, store

_WHITENESS_TIME = 120.0  # seconds over which a channel's innovations are averaged
_WHITENESS_GAIN = 0.03
_USUAL_STEP = 10.0  # seconds
_GROSS_CODE_ERROR = 20.0  # metres


class _Equations(NamedTuple):
    """Of PHASE and CODE for n channels. An innovation is NaN where there is none, or none is wanted."""

    design: Floats  # (2, n, size)
    innovation: Floats  # (2, n)
    variance: Floats  # (2, n) of the noise


@kernel
def _inflation(tuning: Tuning, kind: int, elapsed: float) -> float:
    """Errors that last some time say no more for being sampled faster."""
    usual = tuning.phase_inflation if kind == PHASE else tuning.code_inflation
    return usual * max(_USUAL_STEP / elapsed, 1.0) if usual > 1 and elapsed > 0 else usual


@kernel
def _linearise(
    memory: Memory, tuning: Tuning, rotation: EarthRotation, time: float, rows: Table, sources: Table, paths: Table,
    members: Integers,
) -> _Equations:  # fmt: skip
    count, state = len(members), memory.state
    equations = _Equations(np.zeros((2, count, FIXED_SIZE + 2 * count)), np.empty((2, count)), np.empty((2, count)))
    axes, delay = earth_axes(rotation, time)[0], time - memory.status[0]["time"]
    for k in range(count):
        row, source, path = rows[members[k]], sources[members[k]], paths[members[k]]
        away = scale(out_of(axes, load(path["direction"], 0)), -1.0)
        for kind in (PHASE, CODE):
            design = equations.design[kind, k]
            design[CLOCK] = design[SYSTEM_BIAS + row["satellite"] // PER_SYSTEM] = 1.0
            design[FIXED_SIZE + 2 * k + kind] = 1.0
            if kind == CODE and tuning.ionosphere > 0:
                design[IONOSPHERE] = slant_factor(path["elevation"], row["frequency"][0])
            residual = path["phase_residual"] if kind == PHASE else path["code_residual"]
            wanted = tuning.use_phase if kind == PHASE else True
            equations.innovation[kind, k] = unexplained(residual, design, state[: len(design)]) if wanted else math.nan
            store(design, 0, away)
            store(design, 3, scale(away, delay))
            variance = along_table(memory.noise[kind], bin_place(path["elevation"]))
            equations.variance[kind, k] = variance + (source["clock_variance"] if source["diffusion"] == 0 else 0.0)
    return equations


@kernel
def _test(covariance: Floats, design: Floats, innovation: Floats, variance: Floats, trusted: Floats) -> Floats:
    """(n, 2): each innovation less the pivot's, and that difference's sigma (Sun, Han and Chen, equation 36).

    The pivot is the median of `trusted`, so a fault in one satellite, be it the reference, spoils no other's test.
    """
    tests, pivot, size = np.full((len(innovation), 2), np.nan), middle_index(trusted), design.shape[1]
    difference = np.empty(size)
    for k in range(len(innovation) if pivot >= 0 else 0):
        for j in range(size):
            difference[j] = design[k, j] - design[pivot, j]
        tests[k, 0] = innovation[k] - innovation[pivot]
        tests[k, 1] = math.sqrt(projected_variance(covariance, size, difference) + variance[k] + variance[pivot])
    return tests


@kernel
def _screen_phase(memory: Memory, tuning: Tuning, equations: _Equations, members: Integers, outcomes: Table) -> bool:
    """A channel that fails is isolated and keeps its ambiguity. The next epoch tells an outlier from a slip.

    Returns whether any ambiguity must be renewed, which the channel's `kind` of −1 then says.
    """
    innovation, renew = equations.innovation[PHASE], False
    trusted = innovation.copy()
    for k in range(len(members)):
        if memory.channels[k]["failures"] or memory.channels[k]["kind"] < 0:
            trusted[k] = math.nan
    if middle_index(trusted) < 0:
        trusted = innovation
    tests = _test(memory.covariance, equations.design[PHASE], innovation, equations.variance[PHASE], trusted)
    pivot, code = middle_index(trusted), middle_index(equations.innovation[CODE])
    common = innovation[pivot] - equations.innovation[CODE, code] if pivot >= 0 and code >= 0 else 0.0
    if not tuning.differenced and abs(common) > 5 * _GROSS_CODE_ERROR:  # the pivot itself has left the codes
        for k in range(len(members)):
            tests[k, 0] += common
    for k in range(len(members)):
        channel, outcome = memory.channels[k], outcomes[members[k]]
        if math.isnan(innovation[k]):
            continue
        miss, limit = tests[k, 0], tuning.gate * tests[k, 1]
        if channel["kind"] < 0:
            outcome["used"][PHASE] = renew = True
        elif not channel["failures"]:
            outcome["used"][PHASE] = not abs(miss) > limit
            channel["failures"], channel["jump"] = abs(miss) > limit, miss
            channel["jump_time"] = memory.status[0]["time"]
        else:
            outcome["event_time"], outcome["event_size"] = channel["jump_time"], channel["jump"]
            stays = abs(miss - channel["jump"]) < min(abs(miss), 1.5 * limit)
            if abs(miss) <= limit and not stays:
                outcome["event"], outcome["used"][PHASE], channel["failures"] = OUTLIER, True, 0
            elif stays or channel["failures"] >= 2:
                outcome["event"], channel["kind"] = CYCLE_SLIP, -1
                if abs(miss) < _GROSS_CODE_ERROR or outcome["used"][CODE]:  # else the next epoch tests the code first
                    outcome["used"][PHASE] = renew = True
            else:
                channel["failures"] += 1
    return renew


@kernel
def _screen_code(memory: Memory, tuning: Tuning, equations: _Equations, members: Integers, outcomes: Table) -> None:
    """Also counts the epochs on which most codes fail, which no fault of single satellites explains."""
    innovation, status = equations.innovation[CODE], memory.status[0]
    tests = _test(memory.covariance, equations.design[CODE], innovation, equations.variance[CODE], innovation)
    lost = 0
    for k in range(len(members)):
        outcomes[members[k]]["used"][CODE] = tuning.use_code and abs(tests[k, 0]) <= tuning.gate * tests[k, 1]
        if abs(tests[k, 0]) > max(tuning.gate * tests[k, 1], _GROSS_CODE_ERROR):
            lost += 1
            if memory.channels[k]["kind"] < 0:  # no ambiguity can start from this code
                equations.innovation[PHASE, k] = math.nan
    if len(members) >= 4:
        status["failures"] = status["failures"] + 1 if 2 * lost >= len(members) else 0


@kernel
def _follow_thrust(memory: Memory, equations: _Equations, elapsed: float) -> bool:
    """Judged by the phases that have an ambiguity, or by the codes if those are too few."""
    count, size = equations.design.shape[1:]
    design, innovation, variance = np.empty((count, size)), np.empty(count), np.empty(count)
    for kind in (PHASE, CODE):
        total = 0
        for k in range(count):
            if math.isfinite(equations.innovation[kind, k]) and (kind == CODE or memory.channels[k]["kind"] >= 0):
                innovation[total], variance[total] = equations.innovation[kind, k], 2 * equations.variance[kind, k]
                for j in range(size):
                    design[total, j] = equations.design[kind, k, j]
                total += 1
        if total >= LEAST_MEASUREMENTS:
            distance = displacement(memory.covariance, design[:total], innovation[:total], variance[:total])
            if kind == CODE or distance < _GROSS_CODE_ERROR:  # a greater one is the codes' to confirm
                loosen(memory.covariance, distance, elapsed)
                return distance > 0
    return False


@kernel
def _follow_clock(memory: Memory, innovation: Floats) -> None:
    """Differences say nothing of the clock, but the time tag needs it."""
    middle = middle_index(innovation)
    if middle >= 0:
        correction, design = np.zeros(FIXED_SIZE), np.zeros(FIXED_SIZE)
        design[CLOCK] = 1.0
        scalar_update(correction, memory.covariance, design, innovation[middle], 25.0)
        for j in range(FIXED_SIZE):
            memory.state[j] += correction[j]


@kernel
def _learn(
    memory: Memory, tuning: Tuning, equations: _Equations, kind: int, correction: Floats, members: Integers,
    outcomes: Table, elapsed: float,
) -> None:  # fmt: skip
    """Write the post-fit residuals, about their weighted mean, and let them refine the noise for later epochs.

    A residual's square plus the fitted value's variance estimates the noise variance. Residuals that keep their
    sign show a range error that wanders faster than assumed.
    """
    design, size = equations.design[kind], len(correction)
    mean_design, difference, mean, weight, used = np.zeros(size), np.empty(size), 0.0, 0.0, 0
    for k in range(len(members)):
        outcome = outcomes[members[k]]
        outcome["residual"][kind] = unexplained(equations.innovation[kind, k], design[k], correction)
        if outcome["used"][kind]:
            own = 1 / equations.variance[kind, k]
            mean, weight, used = mean + own * outcome["residual"][kind], weight + own, used + 1
            for j in range(size):
                mean_design[j] += own * design[k, j]
    for k in range(len(members)):
        outcome, channel = outcomes[members[k]], memory.channels[k]
        residual = outcome["residual"][kind] = outcome["residual"][kind] - (mean / weight if used else math.nan)
        if not outcome["used"][kind] or used < 4:
            continue
        for j in range(size):
            difference[j] = design[k, j] - mean_design[j] / weight
        inflation = _inflation(tuning, kind, elapsed)
        fitted = projected_variance(memory.covariance, size, difference) / inflation + 1 / weight
        variance = equations.variance[kind, k]
        if fitted > 0.9 * variance:  # the fit follows this measurement, so its residual says nothing
            continue
        normalised = residual / math.sqrt(variance - fitted)
        if tuning.learn_phase if kind == PHASE else tuning.learn_code:
            place = bin_place(outcome["elevation"])
            learn_variance(memory.noise[kind], memory.noise_counts[kind], place, normalised, 1 - fitted / variance)
        if kind == (PHASE if tuning.use_phase else CODE):
            kept, satellite = math.exp(-elapsed / _WHITENESS_TIME), channel["satellite"]
            change = math.exp(
                _WHITENESS_GAIN
                * min(elapsed / _USUAL_STEP, 1.0) ** 1.5
                * min(max(normalised * channel["memory"], -6.0), 6.0)
            )
            memory.diffusion_scales[satellite] = min(max(memory.diffusion_scales[satellite] * change, 0.1), 100.0)
            channel["memory"] = kept * channel["memory"] + math.sqrt(1 - kept * kept) * normalised


@kernel
def absorb(
    memory: Memory, tuning: Tuning, rotation: EarthRotation, messages: Messages, receivers: Table, rows: Table,
    sources: Table, paths: Table,
) -> Table:  # fmt: skip
    """Update the filter with one epoch. Returns an OUTCOME for each row."""
    status, outcomes = memory.status[0], np.zeros(len(rows), OUTCOME)
    for i in range(len(rows)):
        outcome = outcomes[i]
        outcome["residual"][PHASE] = outcome["residual"][CODE] = math.nan
        outcome["elevation"], outcome["azimuth"] = paths[i]["elevation"], paths[i]["azimuth"]
        store(outcome["direction"], 0, load(paths[i]["direction"], 0))
    span = status["time"] - status["updated"]
    members = arrange(memory, tuning, rows, sources, paths)
    wander(memory, tuning, sources, members)
    follow_messages(memory, messages, sources, paths, members)
    for k in range(len(members)):
        channel, row = memory.channels[k], rows[members[k]]
        # A loss of lock lies between its epoch and the one before, which a backward run reaches next.
        lost = channel["renew"] if span < 0 else row["lost_lock"]
        if lost or (channel["kind"] != row["kind"] and math.isfinite(paths[members[k]]["phase_residual"])):
            channel["kind"] = -1
        channel["renew"] = row["lost_lock"]

    time = receivers[0]["time"]
    equations = _linearise(memory, tuning, rotation, time, rows, sources, paths, members)
    status["thrusting"] = tuning.follow_thrust and span != 0 and _follow_thrust(memory, equations, abs(span))
    _screen_code(memory, tuning, equations, members, outcomes)
    if _screen_phase(memory, tuning, equations, members, outcomes):
        for k in range(len(members)):
            if memory.channels[k]["kind"] < 0 and outcomes[members[k]]["used"][PHASE]:
                before = memory.state[FIXED_SIZE + 2 * k]
                renew_ambiguity(memory, tuning, rows, paths, members, k)
                equations.innovation[PHASE, k] -= memory.state[FIXED_SIZE + 2 * k] - before

    size = FIXED_SIZE + 2 * len(members)
    correction, passed, inflated = np.zeros(size), np.empty(len(members)), np.empty(len(members))
    for kind in (CODE, PHASE):
        for k in range(len(members)):
            passed[k] = equations.innovation[kind, k] if outcomes[members[k]]["used"][kind] else math.nan
            inflated[k] = equations.variance[kind, k] * _inflation(tuning, kind, abs(span))
        update(correction, memory.covariance, equations.design[kind], passed, inflated, tuning.differenced)
    for j in range(size):
        memory.state[j] += correction[j]
    for kind in (CODE, PHASE):
        _learn(memory, tuning, equations, kind, correction, members, outcomes, abs(span))
    if tuning.differenced:
        _follow_clock(memory, equations.innovation[CODE])
        keep_reference(memory, paths, members)
    return outcomes
