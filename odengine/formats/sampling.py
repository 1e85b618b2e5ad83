"""Epochs as headers and records state them."""

from datetime import datetime

import numpy as np

from odengine.arrays import Epochs
from odengine.earth.time import SECOND, to_datetime


def typical_interval(epochs: Epochs) -> int:
    """The median step in nanoseconds, always one that occurs; 0 for a single epoch."""
    steps = np.sort(np.diff(epochs))
    return int(steps[(len(steps) - 1) // 2]) if len(steps) else 0


def calendar(epoch: int, places: int) -> tuple[datetime, float]:
    """The minute and the seconds within it, rounded first so that 60 is never printed."""
    unit = 10 ** (9 - places)
    minutes, rest = divmod((int(epoch) + unit // 2) // unit * unit, 60 * SECOND)
    return to_datetime(minutes * 60 * SECOND), rest / SECOND
