"""What the GNSS readers return and the writers take: SI units, GPS time, NaN for absent values.

Satellites are named as in RINEX 3 (`G05`, `E11`, `C59`, `L09`). Epochs ascend and none repeats.
`notes` tell the user what a reader dropped or repaired; each names its file.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from odengine.arrays import Epochs, Flags, Floats, Integers, Texts

SIMULATED_MARK = "SIMULATED DATA"
"""A header comment that starts so labels a file, and every result made from it, as simulated."""

GNSS_SYSTEMS = {"G": "GPS", "R": "GLONASS", "E": "Galileo", "C": "BeiDou", "J": "QZSS", "I": "NavIC", "S": "SBAS"}


@dataclass(frozen=True)
class Observations:
    """One receiver's tracking: m rows, one for each satellite at each of n epochs, in time order.

    Columns carry RINEX 3 codes. RINEX 2 GPS types map as C1→C1C, P1→C1W, P2→C2W, C2→C2X, L2→L2W, LA→L1C, and
    L1→L1C, or L1W beside an LA. BeiDou B1I is always band 2. Codes are in metres and phases in cycles.
    """

    marker: str
    epochs: Epochs  # (n,) the receiver's time tags
    satellites: tuple[str, ...]  # sorted
    epoch_index: Integers  # (m,)
    satellite_index: Integers  # (m,)
    values: dict[str, Floats]  # code → (m,); codes and phases only
    lost_lock: dict[str, Flags]  # phase code → (m,); also set after a power failure
    receiver_type: str = ""
    antenna_type: str = ""  # 20 columns with the radome, right-trimmed
    antenna_delta: tuple[float, float, float] = (0.0, 0.0, 0.0)  # up, east, north from the marker
    simulated: bool = False
    marker_type: str = ""  # such as SPACEBORNE; RINEX 2 seldom says
    approximate_position: tuple[float, float, float] | None = None
    agency: str = ""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Orbits:
    """Earth-fixed orbits of s satellites at n epochs."""

    epochs: Epochs
    satellites: tuple[str, ...]
    position: Floats  # (n, s, 3)
    velocity: Floats | None  # (n, s, 3)
    clock: Floats  # (n, s) seconds
    predicted: Flags  # (n, s)
    clock_predicted: Flags  # (n, s)
    maneuver: Flags  # (n, s) a manoeuvre lies between the epoch before and this one
    frame: str = ""
    agency: str = ""
    comments: tuple[str, ...] = ()
    simulated: bool = False
    antenna_model: str = ""  # such as igs05_1402
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Clocks:
    """Satellite clock offsets."""

    epochs: Epochs
    satellites: tuple[str, ...]
    clock: Floats  # (n, s) seconds
    agency: str = ""
    simulated: bool = False
    antenna_model: str = ""
    notes: tuple[str, ...] = ()


BROADCAST_RECORD = np.dtype(
    [
        ("satellite", "U3"),
        ("message", "U4"),  # LNAV, INAV, FNAV, D1 or D2
        ("toc", "i8"),  # epochs, in GPS time for every system
        ("toe", "i8"),
        ("transmitted", "i8"),  # where the file does not say: toe − 2 h for GPS, toe for the others
        ("healthy", "?"),
        *((name, "f8") for name in ("af0", "af1", "af2", "sqrt_a", "e", "i0", "omega0", "omega", "m0")),
        *((name, "f8") for name in ("delta_n", "omega_dot", "i_dot", "cuc", "cus", "crc", "crs", "cic", "cis")),
        ("accuracy", "f8"),  # metres
        ("group_delay", "f8", (2,)),  # seconds: TGD and 0; BGD E5a/E1 and E5b/E1; TGD1 and TGD2
    ]
)


@dataclass(frozen=True)
class Navigation:
    """Broadcast ephemerides of GPS, Galileo and BeiDou as the file has them, the unhealthy and absurd included."""

    records: NDArray[np.void]  # of BROADCAST_RECORD
    klobuchar: Floats | None = None  # (8,) GPS alpha and beta
    simulated: bool = False
    agency: str = ""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class AntennaPattern:
    """One frequency of an antenna."""

    offset: Floats  # (3,) x, y, z of a transmitter; north, east, up of a receiver
    zenith: Floats  # (z,) radians, evenly spaced; the nadir angle of a transmitter
    variation: Floats  # (a, z): one row without azimuth dependence, else from 0° to 360° inclusive


@dataclass(frozen=True)
class Antenna:
    type: str  # 20 columns with the radome, right-trimmed; a transmitter's block
    satellite: str  # empty for a receiver
    patterns: dict[str, AntennaPattern]  # by ANTEX frequency, such as G01
    valid_from: int | None = None
    valid_until: int | None = None
    serial: str = ""  # of an individually calibrated receiver antenna; a transmitter's vehicle number, such as G063
    model: str = ""  # such as igs05_1402
    simulated: bool = False


@dataclass(frozen=True)
class CodeBiases:
    """Satellite code biases, a row each: observable-specific where `second` is empty, else `first − second`."""

    satellite: Texts
    first: Texts  # RINEX 3 codes
    second: Texts
    start: Epochs  # the smallest and largest int64 where the file gives no span
    end: Epochs
    value: Floats  # metres; subtract it from the observation


@dataclass(frozen=True)
class Attitude:
    """Unit quaternions, scalar first, each of which gives the matrix that takes `frame` coordinates to body ones.

    That matrix's first row is (1 − 2(y² + z²), 2(xy − wz), 2(xz + wy)), as in ORBEX.
    """

    frame: str  # "earth-fixed" or "inertial"
    tracks: dict[str, tuple[Epochs, Floats]] = field(default_factory=dict)  # by satellite; "" where none is named
