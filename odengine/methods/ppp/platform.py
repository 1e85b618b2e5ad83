"""What carries the antenna: where it is a priori, and how a correction to that becomes the position on the second."""

from dataclasses import dataclass, replace

import numpy as np

from odengine.arrays import Floats, Integers
from odengine.dynamics.kinematics import shifted, two_point_velocity
from odengine.errors import InputError
from odengine.formats.inputs import Inputs
from odengine.gnss.ground import LOWEST_ORBIT, prepare_site
from odengine.gnss.mounting import mount
from odengine.methods.batch.modelling import Modelled, code_positions, model_arc, mounting_of
from odengine.methods.ppp.settings import PppSettings
from odengine.methods.preparation import Arc, ground_file

_MASKS = {"orbiter": 3.0, "static": 7.0, "moving": 7.0}
_TROPOSPHERE_SPAN = 600.0  # seconds for which one position of a moving antenna serves


@dataclass(frozen=True)
class Platform:
    settings: PppSettings  # with the platform, the observable and the mask filled in
    times: Floats  # (n,) of reception; NaN at an epoch with no a priori position
    position: Floats  # (n, 3) of the centre of mass or the marker, then
    modelled: Modelled
    wet_mapping: Floats  # by row; zero in orbit
    models: dict[str, str]
    warnings: tuple[str, ...] = ()

    @property
    def orbits(self) -> bool:
        return self.settings.platform == "orbiter"

    def on_the_second(self, solved: Integers, correction: Floats) -> Floats:
        """Positions at the epochs `solved`, from their corrections. The velocity for the shift is from the past."""
        position, times = self.position[solved] + correction, self.times[solved]
        if not self.orbits:
            return position
        states = np.hstack([position, _past_velocity(times, position)])
        states[:, 3:] = np.where(np.isfinite(states[:, 3:]), states[:, 3:], self._velocity[solved])
        return shifted(states, self.modelled.arc.times[solved] - times)[:, :3]

    @property
    def _velocity(self) -> Floats:
        return self.velocity if self.velocity is not None else np.zeros_like(self.position)

    velocity: Floats | None = None


def _past_velocity(times: Floats, position: Floats) -> Floats:
    before = np.maximum(np.arange(len(times)) - 1, 0)
    return two_point_velocity(position, position[before], times - times[before])


def prepare_platform(inputs: Inputs, settings: PppSettings, arc: Arc) -> Platform:
    positions = code_positions(arc)
    solved = positions.solved
    checked = solved[positions.redundancy[solved] > 0]
    first = positions.position[(checked if len(checked) else solved)[0]]
    grounded = np.linalg.norm(first) < LOWEST_ORBIT
    kind = settings.platform or ("static" if grounded else "orbiter")
    if grounded and kind == "orbiter":
        raise ground_file(inputs)
    if not grounded and kind != "orbiter":
        raise InputError(f"setting platform={kind}: {inputs.names('observation')} is of a receiver in orbit")
    mask = _MASKS[kind] if settings.elevation_mask is None else settings.elevation_mask
    settings = settings.model_copy(update={"platform": kind, "observable": arc.observable, "elevation_mask": mask})
    origin, times = arc.constellation.origin, positions.times

    if not grounded:
        states = np.full((len(times), 6), np.nan)
        states[solved] = np.hstack([positions.position[solved], _past_velocity(times[solved], positions.position[solved])])
        times = np.where(np.isfinite(states[:, 3]), times, np.nan)
        mounted = mount(inputs, mounting_of(settings), origin, times, states)
        modelled, models = model_arc(arc, mounted.receivers, mask), {"Attitude": mounted.note}
        return Platform(settings, times, states[:, :3], modelled, np.zeros(len(modelled.epoch)), models, mounted.warnings, states[:, 3:])

    markers = positions.position if kind == "moving" else first + 0 * positions.position
    site = prepare_site(inputs, arc.observations, first, arc.tracking.epochs, origin)
    modelled = model_arc(arc, site.receivers(times, markers), mask)
    delay, wet_mapping = np.zeros((2, len(modelled.epoch)))
    rows = np.flatnonzero(np.isfinite(modelled.paths["elevation"]))
    spans = arc.times[modelled.epoch[rows]] // _TROPOSPHERE_SPAN * (kind == "moving")
    for own in np.split(rows, np.flatnonzero(np.diff(spans)) + 1):
        delay[own], wet_mapping[own] = site.troposphere(modelled.paths["elevation"][own], markers[modelled.epoch[own[0]]])
    models = {
        "Troposphere": "Saastamoinen with GPT, GMF, and a wet delay that is estimated as a random walk",
        "Station tides": "solid and pole" + (f", and ocean loading from {inputs.names('ocean_loading')}" if site.ocean_loading else ""),
    }
    warnings = []
    if "alone" in arc.models["Receiver antenna"] and settings.receiver_antenna.lower() != "none":
        warnings.append(
            f"No antenna file has the receiver's antenna ({arc.observations.antenna_type or 'unnamed'}), so the "
            "position is that of its phase centre less the eccentricity, some centimetres to a decimetre too high."
        )
    if inputs.ocean_loading is not None and not site.ocean_loading:
        warnings.append(f"{inputs.names('ocean_loading')} has no station {arc.observations.marker[:4]}.")
    modelled = replace(modelled, residual=modelled.residual - delay[:, None])
    return Platform(settings, times, markers, modelled, wet_mapping, models, tuple(warnings))
