"""The orbit from which the adjustment starts: a dynamic fit to the code positions."""

import numpy as np

from odengine.arrays import Epochs
from odengine.dynamics.force_tables import prepare_forces
from odengine.dynamics.kinematics import perigee, shifted
from odengine.earth.time import seconds_since
from odengine.errors import InputError
from odengine.formats.inputs import Inputs
from odengine.gnss.ground import LOWEST_ORBIT
from odengine.methods.batch.modelling import CodePositions
from odengine.methods.batch.orbit import DynamicOrbit, Pieces
from odengine.methods.batch.position_fit import fit_positions, rough_states
from odengine.methods.pod.settings import PodSettings
from odengine.methods.preparation import Arc, ground_file

_CODE_SIGMA = 3.0  # metres at a PDOP of one, allowing for errors that last
_LOOSE = 1e-7  # m/s²: the accelerations' constraint in this fit


def first_orbit(inputs: Inputs, settings: PodSettings, arc: Arc, positions: CodePositions, epochs: Epochs) -> DynamicOrbit:
    checked = positions.solved[positions.redundancy[positions.solved] > 0]
    solved = checked if len(checked) > len(positions.solved) / 2 else positions.solved
    radius = float(np.median(np.linalg.norm(positions.position[solved], axis=1)))
    if radius < LOWEST_ORBIT:
        raise ground_file(inputs)
    known, states = rough_states(positions.times[solved], positions.position[solved])
    solved = solved[known]
    if len(solved) < 4 or np.ptp(arc.times[solved]) < 300:
        raise InputError(f"{inputs.names('observation')} gives code positions for under five minutes, too few for an orbit")
    states = shifted(states, (arc.times - positions.times)[solved])

    origin = arc.constellation.origin
    forces = prepare_forces(inputs, settings, origin, perigee(states[len(states) // 2]), 1e-8)
    pieces = Pieces(
        settings.acceleration_interval, settings.scale_interval, settings.periodic_interval, (_LOOSE,) * 3, settings.periodic_sigma
    )
    orbit = DynamicOrbit(forces, seconds_since(epochs, origin), pieces, arc.times[-1], radius)
    index = np.searchsorted(epochs, arc.tracking.epochs[solved])
    orbit.seed(index, states)
    sparse = np.unique(arc.times[solved] // 30, return_index=True)[1]
    covariance = (_CODE_SIGMA * positions.pdop[solved[sparse], None, None]) ** 2 * np.eye(3)
    fit_positions(orbit, index[sparse], states[sparse, :3], covariance)
    orbit.constrain(np.full(3, 1e-8 if settings.acceleration_sigma is None else settings.acceleration_sigma))
    return orbit
