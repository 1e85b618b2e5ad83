"""Joining the inputs that are lists of independent entries."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from odengine.errors import InputError
from odengine.formats.attitude import continuous_track
from odengine.formats.records import (
    Antenna,
    Attitude,
    CodeBiases,
    EarthOrientation,
    Navigation,
    OceanLoading,
    SpaceWeather,
    Stations,
)
from odengine.formats.rinex_nav import conflict_note, conflicts, distinct_records

_Table = TypeVar("_Table")


def merge_navigation(named: Sequence[tuple[str, Navigation]]) -> Navigation:
    if len(named) == 1:
        return named[0][1]
    parts = [part for _, part in named]
    records = distinct_records(np.concatenate([part.records for part in parts]))
    at_odds = conflicts(records).difference(*(conflicts(part.records) for part in parts))
    # Of several days, the middle one's ionosphere is nearest to all.
    with_model = [part for part in parts if part.klobuchar is not None]
    with_model.sort(key=lambda part: np.median(part.records["toe"]) if len(part.records) else 0)
    names = ", ".join(name for name, _ in named)
    return Navigation(
        records=records,
        klobuchar=with_model[len(with_model) // 2].klobuchar if with_model else None,
        simulated=any(part.simulated for part in parts),
        agency=parts[0].agency,
        notes=(f"{names}: {conflict_note(at_odds)}",) if at_odds else (),
    )


def merge_antennas(named: Sequence[tuple[str, tuple[Antenna, ...]]]) -> tuple[Antenna, ...]:
    """The smaller file wins where two calibrate the same antenna: it is the user's own beside a general model."""
    merged: list[Antenna] = []
    for _, antennas in _smallest_first(named):
        known = {_identity(antenna) for antenna in merged}
        merged += [antenna for antenna in antennas if _identity(antenna) not in known]
    return tuple(merged)


def antenna_notes(named: Sequence[tuple[str, tuple[Antenna, ...]]]) -> list[str]:
    """One for each pair of files between which `merge_antennas` chooses."""
    owners: dict[tuple[object, ...], str] = {}
    shared: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
    for name, antennas in _smallest_first(named):
        for antenna in antennas:
            if (owner := owners.setdefault(_identity(antenna), name)) != name:
                shared[name, owner].append(antenna.satellite or " ".join(antenna.type.split()))
    return [
        f"{name} and {owner} both calibrate {labels[0]}{f' and {len(labels) - 1} more' * (len(labels) > 1)}; "
        f"{owner} is used"
        for (name, owner), labels in shared.items()
    ]


def _smallest_first(named: Sequence[tuple[str, tuple[Antenna, ...]]]) -> list[tuple[str, tuple[Antenna, ...]]]:
    return sorted(named, key=lambda item: (len(item[1]), item[0]))


def _identity(antenna: Antenna) -> tuple[object, ...]:
    return (antenna.satellite, antenna.valid_from) if antenna.satellite else (antenna.type, antenna.serial)


def merge_biases(named: Sequence[tuple[str, CodeBiases]]) -> CodeBiases:
    return _joined([part for _, part in named], ("satellite", "first", "second", "start"))


def merge_stations(named: Sequence[tuple[str, Stations]]) -> Stations:
    return _joined([part for _, part in named], ("name", "start"))


def merge_earth_orientation(named: Sequence[tuple[str, EarthOrientation]]) -> EarthOrientation:
    """Where files share a day the later one wins, since a file's last days may be predicted."""
    return _joined(sorted((part for _, part in named), key=lambda part: -part.mjd[0]), ("mjd",))


def merge_space_weather(named: Sequence[tuple[str, SpaceWeather]]) -> SpaceWeather:
    """The file with the latest observed day wins, since it has observed what the others predict."""
    parts = sorted((part for _, part in named), key=lambda part: -part.mjd[~part.predicted].max(initial=0))
    return _joined(parts, ("mjd",))


def merge_ocean_loading(named: Sequence[tuple[str, OceanLoading]]) -> OceanLoading:
    merged = _joined([part for _, part in named], ("stations",))
    return replace(merged, stations=tuple(map(str, merged.stations)))


def merge_attitudes(named: Sequence[tuple[str, Attitude]]) -> tuple[Attitude, ...]:
    """One for each frame."""
    merged = []
    for frame in sorted({part.frame for _, part in named}):
        parts = [part for _, part in named if part.frame == frame]
        tracks = {}
        for satellite in sorted({satellite for part in parts for satellite in part.tracks}):
            epochs, quaternions = zip(
                *(part.tracks[satellite] for part in parts if satellite in part.tracks), strict=True
            )
            tracks[satellite] = continuous_track(np.concatenate(epochs), np.concatenate(quaternions))
        merged.append(Attitude(frame, tracks))
    return tuple(merged)


def only_model(named: Sequence[tuple[str, _Table]]) -> _Table:
    """Models of the Earth cannot be joined, and none is plainly the better."""
    if len(named) > 1:
        raise InputError(f"{' and '.join(name for name, _ in named)} are models of the same thing; give only one")
    return named[0][1]


def _joined(parts: Sequence[_Table], key: tuple[str, ...]) -> _Table:
    """The rows of records whose fields are all columns, sorted by `key`. Of rows with the same key, the first stays."""
    columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in vars(parts[0])}
    _, first = np.unique(np.rec.fromarrays([columns[name] for name in key]), return_index=True)
    return type(parts[0])(**{name: column[first] for name, column in columns.items()})
