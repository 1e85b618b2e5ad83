"""The method `pod`: a reduced-dynamic orbit by batch least squares, from the observations alone."""

from dataclasses import replace

import numpy as np

from odengine.arrays import Epochs, Flags, Floats, Integers
from odengine.constants import SPEED_OF_LIGHT
from odengine.dynamics.kinematics import shifted
from odengine.earth.time import SECOND
from odengine.estimation.adjustment import Block, Fit
from odengine.estimation.blocks import Grouped, Walk
from odengine.formats.inputs import Inputs
from odengine.gnss.ionosphere import slant_factors
from odengine.gnss.mounting import Mounted, mount, orbital_frames
from odengine.gnss.signals import SATELLITES
from odengine.gnss.weights import CODE, PHASE
from odengine.methods.batch.clock_faults import clock_faults
from odengine.methods.batch.modelling import CodePositions, Modelled, code_positions, model_arc, mounting_of, residual_tables, row_events, yaw_note
from odengine.methods.batch.orbit import ACCELERATION, DynamicOrbit, OrbitBlock
from odengine.methods.batch.screening import plausible_codes, screen_phase, split_passes
from odengine.methods.batch.solving import Batch, Solved, noise_notes, within
from odengine.methods.pod.estimates import estimated_series, offset_figures
from odengine.methods.pod.first_orbit import first_orbit
from odengine.methods.pod.settings import PodSettings
from odengine.methods.preparation import OBSERVABLE_NAMES, Arc, prepare_arc
from odengine.methods.solution import EpochFlag, Event, Overlap, Progress, Solution, Trajectory
from odengine.methods.tracking_tables import filled, gaps, geometry, sampling

_ELEVATION_MASK = 3.0
_OVERLAP_EDGE = 0.1  # of the overlap, left out at each end, where an arc has data on one side only
_LEAST_ACCELERATION = 1e-9


def solve(inputs: Inputs, settings: PodSettings, progress: Progress) -> Solution:
    progress(0.0, "Preparing the observations")
    arc = prepare_arc(inputs, settings, None, settings.bridging, dual_code=True)
    mask = _ELEVATION_MASK if settings.elevation_mask is None else settings.elevation_mask
    settings = settings.model_copy(update={"observable": arc.observable, "elevation_mask": mask})
    epochs = _output_epochs(arc.tracking.epochs, settings.prediction)
    place = np.searchsorted(epochs, arc.tracking.epochs)

    progress(0.1, "Fitting a first orbit to the code positions")
    positions = code_positions(arc)
    orbit = first_orbit(inputs, settings, arc, positions, epochs)
    progress(0.35, "Screening the observations")
    modelled, mounted = _model(inputs, settings, arc, positions, orbit.states[place])
    batch, events = _screened_batch(modelled)
    solved = _adjust(settings, batch, orbit, place, mounted, lambda done: progress(0.45 + 0.35 * done, "Adjusting"))
    progress(0.8, "Solving the overlapping arcs")

    in_use = np.bincount(place[modelled.epoch[solved.used.any(axis=1)]], minlength=len(epochs))
    flags = np.where(epochs > arc.tracking.epochs[-1], EpochFlag.PREDICTED, (in_use < 4) * EpochFlag.COASTING)
    overlap = _overlap(settings, batch, solved, orbit, epochs, flags)
    trajectory = _trajectory(orbit, solved.fit, epochs, flags, np.ones(len(epochs), bool))
    orbit.apply(solved.fit.values[0])

    main = CODE if arc.observable == "code" else PHASE
    events += row_events(modelled, "outlier", np.isfinite(solved.residual[:, main]) & ~solved.used[:, main], solved.residual[:, main])
    clock_events, clock_series = clock_faults(arc.bridged, arc.constellation.origin, arc.times)
    events += [*clock_events, *gaps(arc.tracking.epochs[np.unique(modelled.epoch)])]
    models, warnings = orbit.forces.notes(orbit.times[0], orbit.times[-1])
    sigmas = 1e9 * np.median(orbit.sigma[orbit.columns[:, ACCELERATION]], axis=0)
    models["Empirical accelerations"] = "constrained to {:.1f}, {:.1f} and {:.1f} nm/s² radial, along and cross".format(*sigmas)
    observed = epochs <= arc.tracking.epochs[-1]
    return Solution(
        spacecraft=arc.observations.marker,
        frame=arc.constellation.frame,
        orbit=trajectory,
        overlap=overlap,
        residuals=residual_tables(modelled, solved.residual, solved.used, solved.pattern),
        geometry=geometry(epochs[observed], place[modelled.epoch], modelled.satellite, modelled.paths["direction"], solved.used.any(axis=1)),
        settings=settings.model_copy(update={"gravity_degree": orbit.forces.settings.gravity_degree}),
        events=tuple(sorted(events, key=lambda event: event.epoch)),
        series=(*estimated_series(settings, orbit, batch, solved, epochs), *clock_series),
        models={
            **arc.models,
            "Attitude": mounted.note,
            **yaw_note(modelled),
            **models,
            **noise_notes((OBSERVABLE_NAMES[arc.observable], "code"), solved.noise, solved.used),
        },
        warnings=(*arc.warnings, *mounted.warnings, *warnings),
        quantities=offset_figures(settings, batch, solved),
    )


def _output_epochs(observed: Epochs, prediction: float) -> Epochs:
    step = sampling(observed)
    return np.append(filled(observed), observed[-1] + step * np.arange(1, np.ceil(prediction * SECOND / step) + 1).astype(np.int64))


def _model(inputs: Inputs, settings: PodSettings, arc: Arc, positions: CodePositions, states: Floats) -> tuple[Modelled, Mounted]:
    """Epochs without a code position get their clock, and so their time of reception, from a second round."""
    solved = positions.solved
    delay = np.interp(arc.times, arc.times[solved], (positions.times - arc.times)[solved])
    for _ in range(3):
        mounted = mount(inputs, mounting_of(settings), arc.constellation.origin, arc.times + delay, shifted(states, delay))
        modelled = model_arc(arc, mounted.receivers, settings.elevation_mask or 0.0)
        better = np.where(np.isfinite(modelled.clock), arc.tracking.tag_offsets - modelled.clock / SPEED_OF_LIGHT, delay)
        if np.abs(better - delay).max() < 3e-7:
            break
        delay = better
    return modelled, mounted


def _screened_batch(modelled: Modelled) -> tuple[Batch, list[Event]]:
    wanted, plausible = np.isfinite(modelled.residual), plausible_codes(modelled)
    wanted[:, PHASE] &= modelled.arc.observable != "code"
    wanted[:, CODE] &= modelled.arc.observable != "graphic"  # GRAPHIC holds the code, and spares its ionosphere
    slips, outliers, sizes = screen_phase(modelled, wanted[:, PHASE] & plausible)
    used = wanted & np.column_stack([plausible & ~outliers, plausible])
    events = row_events(modelled, "cycle slip", (slips | modelled.slips) & wanted[:, PHASE], sizes)
    return Batch(modelled, split_passes(modelled.passes, slips), wanted, used), events


def _adjust(settings: PodSettings, batch: Batch, orbit: DynamicOrbit, place: Integers, mounted: Mounted, tell) -> Solved:
    arc, index = batch.modelled.arc, place[batch.epoch]
    delay = (mounted.receivers["time"] - arc.times)[batch.epoch]
    dynamics = OrbitBlock(orbit, index, -batch.direction, delay)
    axes = {"none": 0, "radial": 1, "all": 3}[settings.estimate_offset]
    towards = np.einsum("mai,mi->ma", orbital_frames(orbit.states)[index], -batch.direction)
    blocks: list[Block] = [dynamics, Grouped(np.full(len(index), 0 if axes else -1), towards[:, : max(axes, 1)], 1.0)]
    if arc.observable == "code" and not arc.dual:
        rows = batch.row
        slant = slant_factors(batch.modelled.paths["elevation"][rows], arc.tracking.rows["frequency"][rows, 0])
        blocks.append(Walk(orbit.times[orbit.nodes], batch.times, slant, 3.0, 2e-3))
        # What the mapping function misses towards each satellite.
        patch = batch.modelled.satellite[rows] + SATELLITES * (batch.times // 900).astype(np.int64)
        blocks.append(Grouped(patch, slant[:, None], 0.1))

    def own_blocks(fit: Fit | None) -> list[Block]:
        if fit is not None and settings.acceleration_sigma is None:
            orbit.constrain(_acceleration_sigma(orbit, fit))
        return blocks

    clocks = np.ones((len(index), 1)), np.full((len(arc.times), 1, 1), 1e-4)
    return batch.solve(own_blocks, *clocks, dynamics.bounds, (60.0, 120.0), tell)


def _acceleration_sigma(orbit: DynamicOrbit, fit: Fit) -> Floats:
    """MacKay's (1992) variance estimate: the estimates' squares over the share of them that the data determine."""
    columns = orbit.columns[:, ACCELERATION]
    estimates, sigma = (orbit.values + fit.values[0])[columns], orbit.sigma[columns]
    variances = np.array([np.diagonal(own)[ACCELERATION] for own in fit.covariances[0]])
    determined = np.sum(1 - variances / sigma**2, axis=0)
    # Two made-up samples of the present sigma keep it where the data say little.
    squares = np.sum(estimates**2, axis=0) + 2 * np.median(sigma, axis=0) ** 2
    return np.maximum(np.sqrt(squares / (determined + 2)), _LEAST_ACCELERATION)


def _trajectory(orbit: DynamicOrbit, fit: Fit, epochs: Epochs, flags: Integers, kept: Flags) -> Trajectory:
    states = orbit.corrected(fit.values[0])[kept]
    return Trajectory(epochs[kept], states[:, :3], states[:, 3:], orbit.covariance(fit.covariances[0])[kept], flags[kept])


def _overlap(settings: PodSettings, batch: Batch, solved: Solved, orbit: DynamicOrbit, epochs: Epochs, flags: Integers) -> Overlap | None:
    """Two arcs that reach past the middle of the data, by at most a third of them together."""
    first, last = batch.times[[0, -1]]
    middle, half = (first + last) / 2, min(settings.overlap, (last - first) / 3) / 2
    compared = np.abs(orbit.times - middle) < half * (1 - 2 * _OVERLAP_EDGE)
    if not compared.any():
        return None
    arcs = [within(solved, kept) for kept in (batch.times <= middle + half, batch.times >= middle - half)]
    earlier, later = (_trajectory(orbit, fit, epochs, flags, compared) for fit in arcs)
    return Overlap("first arc − second arc", earlier, later, filtered=False, shared_noise=True)
