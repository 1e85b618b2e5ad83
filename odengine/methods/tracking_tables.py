"""What every method reports of its tracking: the epochs to write, gaps, the geometry and the noise."""

import numpy as np

from odengine.arrays import Epochs, Flags, Floats, Integers
from odengine.earth.time import SECOND
from odengine.gnss.signals import PER_SYSTEM, SYSTEM_NAMES
from odengine.methods.preparation import OBSERVABLE_NAMES
from odengine.methods.solution import Event, Geometry


def sampling(epochs: Epochs) -> int:
    """The usual step between epochs, in nanoseconds."""
    steps, counts = np.unique(np.diff(epochs), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else SECOND


def filled(epochs: Epochs) -> Epochs:
    """With the gaps filled at the data's sampling."""
    step = sampling(epochs)
    holes = np.flatnonzero(np.diff(epochs) > 1.5 * step)
    return np.sort(
        np.concatenate([epochs, *(np.arange(epochs[k] + step, epochs[k + 1] - step // 2, step) for k in holes)])
    )


def gaps(observed: Epochs) -> list[Event]:
    """From the epochs that have observations. A gap starts at its first missing epoch."""
    step, steps = sampling(observed), np.diff(observed)
    return [
        Event(int(observed[k]) + step, "gap", duration=float(steps[k] - step) / SECOND)
        for k in np.flatnonzero(steps > 2.5 * step)
    ]


def geometry(epochs: Epochs, index: Integers, satellite: Integers, direction: Floats, used: Flags) -> Geometry:
    """From rows with their epoch's index, the unit vector to the satellite, and the use (m, 2) of phase and code."""
    used = (used[:, 0] | used[:, 1]) != 0
    index, system, design = (
        index[used],
        satellite[used] // PER_SYSTEM,
        np.vstack([direction[used].T, np.ones(used.sum())]),
    )
    counts = {SYSTEM_NAMES[k]: np.bincount(index[system == k], minlength=len(epochs)) for k in np.unique(system)}
    normal = np.empty((len(epochs), 4, 4))
    for i, j in zip(*np.triu_indices(4), strict=True):
        normal[:, i, j] = normal[:, j, i] = np.bincount(index, design[i] * design[j], len(epochs))
    solvable = (normal[:, 3, 3] >= 4) & (np.linalg.det(normal) > 1e-9)
    pdop = np.full(len(epochs), np.nan)
    pdop[solvable] = np.sqrt(np.trace(np.linalg.inv(normal[solvable])[:, :3, :3], axis1=1, axis2=2))
    return Geometry(epochs, counts, pdop)


def noise_notes(observable: str, sigmas: Floats, used: Flags) -> dict[str, str]:
    """From sigmas by kind and elevation bin, for the kinds of which any row (m, 2) was used."""
    return {
        f"Measured {name} noise": f"{own[3]:.4f} m at 10° of elevation, {own[8]:.4f} m at 70°"
        for name, own, in_use in zip(
            (OBSERVABLE_NAMES[observable], "code"), sigmas, np.count_nonzero(used, axis=0), strict=True
        )
        if in_use
    }
