"""The first step of every method: one receiver's tracking joined with the products, and all that is amiss named."""

from dataclasses import dataclass, replace

import numpy as np

from odengine.arrays import Epochs, Flags, Floats
from odengine.earth.time import DAY, SECOND, readable, seconds_since
from odengine.errors import InputError
from odengine.formats.inputs import Inputs
from odengine.formats.records import Observations
from odengine.gnss.antennas import ReceiverAntenna, find_receiver, receiver_antenna
from odengine.gnss.bridging import Bridged, bridge_clocks
from odengine.gnss.model import MODEL_TERMS
from odengine.gnss.point import exclude_broken_systems
from odengine.gnss.signals import NAMES, PER_SYSTEM, SYSTEM_NAMES
from odengine.gnss.tracking import (
    Table,
    Tracking,
    available_observables,
    has_two_codes,
    prepare_tracking,
    selected_satellites,
)
from odengine.gnss.transmitters import Constellation, locate_sources, prepare_constellation
from odengine.methods.settings import TrackingSettings

OBSERVABLE_NAMES = {"code": "code", "graphic": "GRAPHIC", "dual": "phase"}
_NEEDS = {"graphic": "phase", "dual": "code and phase on a second frequency"}


@dataclass(frozen=True)
class Arc:
    """The tracking over the span that the products cover. Times are seconds from `constellation.origin`."""

    observations: Observations
    observable: str
    dual: bool  # whether the combinations are of two frequencies
    bridged: Bridged | None
    constellation: Constellation
    antenna: ReceiverAntenna
    tracking: Tracking
    sources: Table  # of SOURCE, for each row of the tracking
    models: dict[str, str]
    warnings: tuple[str, ...]

    @property
    def times(self) -> Floats:
        return seconds_since(self.tracking.epochs, self.constellation.origin)

    @property
    def tags(self) -> Floats:
        return self.times + self.tracking.tag_offsets


def only_receiver(inputs: Inputs) -> Observations:
    if not inputs.observations:
        raise InputError("there are no observations; add the receiver's RINEX observation file")
    if len(inputs.observations) > 1:
        markers = ", ".join(observations.marker or "unnamed" for observations in inputs.observations)
        raise InputError(f"{inputs.names('observation')} are of several receivers ({markers}); give those of one")
    return inputs.observations[0]


def ground_file(inputs: Inputs) -> InputError:
    return InputError(
        f"{inputs.names('observation') or 'the receiver'} is on or near the ground, and this solution is for "
        "orbiters; use ppp for a ground antenna"
    )


def prepare_arc(
    inputs: Inputs,
    settings: TrackingSettings,
    preferred: str | None,
    bridging: tuple[int, float, float] | None = None,
    dual_code: bool = False,
    step: int = 1,
) -> Arc:
    """`preferred` is the observable for settings that name none; None for the best that there is.

    `bridging` holds the arguments of `bridge_clocks`. With `dual_code`, code alone is ionosphere-free where it can be.
    At most one epoch in `step` seconds is used.
    """
    observations = only_receiver(inputs)
    selected = selected_satellites(settings.systems, settings.beidou_geo)
    observable, warnings = _choose_observable(inputs, observations, selected, settings.observable, preferred)
    constellation = prepare_constellation(inputs, int(observations.epochs[0]) // DAY * DAY)
    bridged, table = None, constellation.ephemerides.clocks
    if bridging and len(table.times) > 2:
        bridged = bridge_clocks(table, *bridging)
        constellation = replace(constellation, ephemerides=constellation.ephemerides._replace(clocks=bridged.table))
    dual = observable == "dual" or (observable == "code" and dual_code and has_two_codes(observations, selected))
    tracking = prepare_tracking(observations, "dual" if dual else observable, selected, constellation.biases, step)
    tags = seconds_since(tracking.epochs, constellation.origin) + tracking.tag_offsets
    if not len(tracking.rows):
        raise InputError(f"{inputs.names('observation')} has no usable ranges of the chosen systems")
    sources = locate_sources(constellation.ephemerides, tracking.rows, tags[tracking.rows["epoch"][0] :])

    warnings += _broken_systems(inputs, tracking.rows, sources, tags[tracking.rows["epoch"][0] :])

    served = tracking.rows["epoch"][sources["available"] != 0]
    if not len(served):
        raise InputError(_mismatch(inputs, tracking.epochs))
    warnings += _uncovered(inputs, tracking, int(served[0]), int(served[-1]))
    kept = (tracking.rows["epoch"] >= served[0]) & (tracking.rows["epoch"] <= served[-1])
    rows, span = tracking.rows[kept], slice(served[0], served[-1] + 1)
    rows["epoch"] -= served[0]
    tracking, sources = Tracking(tracking.epochs[span], tracking.tag_offsets[span], rows), sources[kept]

    if len(breaks := np.flatnonzero(np.diff(tracking.epochs) > DAY)):
        start, end = map(readable, tracking.epochs[breaks[0] : breaks[0] + 2])
        raise InputError(
            f"{inputs.names('observation')} has no epoch between {start} and {end}, too long a break for one arc; "
            "solve the two parts apart"
        )

    entry = find_receiver(inputs.antennas, settings.receiver_antenna, observations.antenna_type)
    models = {
        "Observation model": MODEL_TERMS,
        **constellation.models,
        "Receiver antenna": f"{entry.type}, offsets and variations" if entry else "the antenna offset alone",
    }
    warnings += [*constellation.warnings, *_product_faults(inputs, constellation, rows, sources)]
    arc = observations, observable, dual, bridged, constellation, receiver_antenna(entry), tracking, sources
    return Arc(*arc, models, tuple(warnings))


def _choose_observable(
    inputs: Inputs, observations: Observations, selected: Flags, asked: str | None, preferred: str | None
) -> tuple[str, list[str]]:
    available, name = available_observables(observations, selected), inputs.names("observation")
    if not available:
        raise InputError(f"{name} has no GPS, Galileo or BeiDou code of the chosen systems; check the setting systems")
    wanted, used = asked or preferred or ("graphic" if available == ["code"] else available[0]), available[0]
    if wanted in available:
        return wanted, []
    return used, [f"{name} has no {_NEEDS[wanted]}, so the solution falls back to {OBSERVABLE_NAMES[used]}."]


def _broken_systems(inputs: Inputs, rows: Table, sources: Table, tags: Floats) -> list[str]:
    system = rows["satellite"] // PER_SYSTEM
    before = np.bincount(system, sources["available"])
    exclude_broken_systems(rows, sources, tags)
    shares = 1 - np.bincount(system, sources["available"]) / np.maximum(before, 1)
    return [
        f"The {SYSTEM_NAMES[k]} ranges of {inputs.names('observation')} contradict the others, and {shares[k]:.0%} "
        "of them were left out."
        for k in np.flatnonzero((shares > 0.01) & (before > 0))
    ]


def _product_spans(inputs: Inputs) -> list[tuple[str, int, int]]:
    if inputs.orbits is not None:
        tables = (("orbit", inputs.orbits), ("clock", inputs.clocks))
        return [(inputs.names(kind), table.epochs[0], table.epochs[-1]) for kind, table in tables if table is not None]
    toe = inputs.navigation.records["toe"] if inputs.navigation is not None else np.zeros(0, np.int64)
    return [(inputs.names("navigation"), toe.min(), toe.max())] if len(toe) else []


def _mismatch(inputs: Inputs, epochs: Epochs) -> str:
    spans = _product_spans(inputs)
    observed = f"{inputs.names('observation')} runs from {readable(epochs[0])} to {readable(epochs[-1])}"
    for name, first, last in spans:
        if first >= epochs[-1] or last <= epochs[0]:
            return f"{observed} but {name} from {readable(first)} to {readable(last)}; add the products of that day"
    names = " and ".join(name for name, _, _ in spans) or "the products"
    return f"{observed}, and none of its satellites has an orbit and a clock then in {names}; add products that do"


def _uncovered(inputs: Inputs, tracking: Tracking, first: int, last: int) -> list[str]:
    """Warnings for the ends of the observations that no product serves."""
    observed, spans, warnings = tracking.epochs[tracking.rows["epoch"][[0, -1]]], _product_spans(inputs), []
    if (lost := (tracking.epochs[first] - observed[0]) / SECOND) > 60:
        name = max(spans, key=lambda span: span[1])[0]
        warnings.append(
            f"{name} serves from {readable(tracking.epochs[first])} but the observations start at "
            f"{readable(observed[0])}; add the earlier products to solve the first {lost / 60:.0f} minutes."
        )
    if (lost := (observed[1] - tracking.epochs[last]) / SECOND) > 60:
        name = min(spans, key=lambda span: span[2])[0]
        warnings.append(
            f"{name} ends at {readable(tracking.epochs[last])} but the observations run to {readable(observed[1])}; "
            f"add the next day's products to solve the last {lost / 60:.0f} minutes."
        )
    return warnings


def _product_faults(inputs: Inputs, constellation: Constellation, rows: Table, sources: Table) -> list[str]:
    used = np.unique(rows["satellite"][sources["available"] != 0])
    warnings = []
    if len(unserved := np.setdiff1d(rows["satellite"], used)):
        # Of a system that is not used at all, the name says enough.
        whole = np.setdiff1d(unserved // PER_SYSTEM, used // PER_SYSTEM)
        names = [
            *NAMES[unserved[~np.isin(unserved // PER_SYSTEM, whole)]],
            *(f"all of {SYSTEM_NAMES[k]}" for k in whole),
        ]
        warnings.append(f"Tracked but left out, for want of a healthy orbit, clock or range: {', '.join(names)}.")
    if constellation.broadcast or inputs.orbits is None:
        return warnings
    uncalibrated = [str(NAMES[satellite]) for satellite in used if satellite not in constellation.calibrated]
    if not constellation.calibrated:
        warnings.append(
            "No antenna file has the GNSS satellites' offsets, which precise orbits need. This costs some "
            "centimetres to decimetres; add the ANTEX file that the products were made with."
        )
    elif uncalibrated:
        warnings.append(f"{inputs.names('antenna')} has no entry for {', '.join(uncalibrated)} on this day.")
    made_with = (inputs.clocks.antenna_model if inputs.clocks else "") or inputs.orbits.antenna_model
    given = {antenna.model[:5].lower() for antenna in inputs.antennas if antenna.satellite and antenna.model}
    if made_with.lower().startswith("igs") and given and made_with[:5].lower() not in given:
        warnings.append(
            f"The products were made with the antenna model {made_with}, but {inputs.names('antenna')} is "
            f"{', '.join(sorted(given))}. The orbit may be biased by some centimetres."
        )
    return warnings
