"""Systems, carriers and the numbering of satellites that kernels use."""

import numpy as np

from odengine.arrays import Integers, Texts

SYSTEMS = "GEC"
SYSTEM_NAMES = ("GPS", "Galileo", "BeiDou")
GPS, GALILEO, BEIDOU = range(3)
PER_SYSTEM = 64
SATELLITES = len(SYSTEMS) * PER_SYSTEM
"""A satellite's number is its system's index × PER_SYSTEM + its PRN."""

NAMES = np.array([f"{system}{prn:02d}" for system in SYSTEMS for prn in range(PER_SYSTEM)])
BANDS = 9
L1 = 1575.42e6

FREQUENCY = np.full((len(SYSTEMS), BANDS), np.nan)
"""In hertz, by system and RINEX band."""
FREQUENCY[GPS, [1, 2, 5]] = L1, 1227.60e6, 1176.45e6
FREQUENCY[GALILEO, [1, 5, 6, 7, 8]] = L1, 1176.45e6, 1278.75e6, 1207.14e6, 1191.795e6
FREQUENCY[BEIDOU, [1, 2, 5, 6, 7, 8]] = L1, 1561.098e6, 1176.45e6, 1268.52e6, 1207.14e6, 1191.795e6

PREFERRED: tuple[tuple[tuple[str, ...], ...], ...] = (
    (("1W", "1P", "1Y", "1C", "1X", "1L", "1S"), ("2W", "2P", "2Y", "2D", "2L", "2X", "2S", "2C", "5Q", "5X", "5I")),
    (("1C", "1X", "1B"), ("5Q", "5X", "5I", "7Q", "7X", "7I")),
    (("2I", "2X", "2Q", "1P", "1X", "1D"), ("6I", "6X", "6Q", "7I", "7X", "7Q", "5P", "5X", "5D")),
)
"""By system, the upper and the lower frequency's signals, those to which the clock products refer first."""

_NUMBERS = {str(name): number for number, name in enumerate(NAMES)}


def numbers(names: tuple[str, ...] | Texts) -> Integers:
    """−1 for a satellite of another system."""
    return np.array([_NUMBERS.get(name, -1) for name in names], dtype=np.int64)


_PRN = np.arange(SATELLITES) % PER_SYSTEM
BEIDOU_GEO = (np.arange(SATELLITES) // PER_SYSTEM == BEIDOU) & ((_PRN <= 5) | (_PRN >= 59))
