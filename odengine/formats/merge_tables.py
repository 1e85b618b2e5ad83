"""Joining the inputs that are lists of independent entries."""

from collections.abc import Sequence

import numpy as np

from odengine.formats.records import Antenna, Navigation
from odengine.formats.rinex_nav import conflict_note, conflicts, distinct_records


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
    for _, antennas in sorted(named, key=lambda item: (len(item[1]), item[0])):
        known = {_identity(antenna) for antenna in merged}
        merged += [antenna for antenna in antennas if _identity(antenna) not in known]
    return tuple(merged)


def _identity(antenna: Antenna) -> tuple[object, ...]:
    return (antenna.satellite, antenna.valid_from) if antenna.satellite else (antenna.type, antenna.serial)
