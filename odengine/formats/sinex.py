"""SINEX station positions and velocities, and the blocks and times that the SINEX family shares."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

import numpy as np

from odengine.earth.time import DAY, SECOND, from_calendar
from odengine.formats.header import is_simulated
from odengine.formats.records import EARLIEST, LATEST, YEAR, Stations
from odengine.formats.text import YEARS, Text

_PARAMETERS = {"STAX": 0, "STAY": 1, "STAZ": 2, "VELX": 3, "VELY": 4, "VELZ": 5}
_HEADER_LINES = 20
_TIME = re.compile(r"(\d\d|\d{4}):(\d{3}):(\d{5})", re.ASCII)


def block_lines(text: Text, title: str) -> Iterator[tuple[int, str]]:
    """Row and content of the data lines between +title and −title; none if there is no such block."""
    opening = text.data.find(f"\n+{title}".encode())
    if opening < 0:
        return
    first = int(np.searchsorted(text.starts, opening + 1))
    if text.data.find(f"\n-{title}".encode(), opening) < 0:
        # A station's solution spans several lines and blocks, so a part of them would give a wrong position.
        row = 0 if title.startswith("SOLUTION/") else len(text) - 1
        raise text.truncated(row, f"the block {title} of line {first + 1}", f"-{title}\n".encode())
    for row, line in text.lines(first + 1):
        if line.startswith(f"-{title}"):
            return
        if not line.startswith("*"):
            yield row, line


def sinex_time(text: Text, row: int, field: str, open_end: int | None = None) -> int:
    """The count for year:day:second. All zeros stand for `open_end`."""
    if match := _TIME.fullmatch(field.strip()):
        year, day, second = map(int, match.groups())
        if year == day == second == 0 and open_end is not None:
            return open_end
        if len(match[1]) == 2:
            year += 2000 if year <= 50 else 1900
        if year > YEARS[1] and open_end == LATEST:
            return LATEST
        if YEARS[0] <= year <= YEARS[1] and day <= 366 and second <= 86_400:
            return from_calendar(year, 1, 1) + (day - 1) * DAY + second * SECOND
    raise text.error(row, f"{field.strip()[:20]!r} is not a time in the form year:day:second")


def read_stations(data: bytes, name: str) -> Stations:
    """Times are taken as GPS time: a station moves by nanometres in the leap seconds."""
    text = Text(data, name)
    spans = {}
    for row, line in block_lines(text, "SOLUTION/EPOCHS"):
        start, end = sinex_time(text, row, line[16:28], EARLIEST), sinex_time(text, row, line[29:41], LATEST)
        spans[line[1:5].upper(), line[6:8].strip(), line[9:13].strip()] = start, end
    states: defaultdict[tuple[str, str, str], list[float]] = defaultdict(lambda: [np.nan] * 6)
    origins = {}
    for row, line in block_lines(text, "SOLUTION/ESTIMATE"):
        text.integer(row, line[:6], "the parameter's index")
        place = _PARAMETERS.get(line[7:13].strip())
        if place is None:
            continue
        key, unit = (line[14:18].upper(), line[19:21].strip(), line[22:26].strip()), line[40:44].strip()
        if unit != ("m" if place < 3 else "m/y"):
            raise text.error(row, f"positions should be in m and velocities in m/y, not {unit!r}")
        value = text.number(row, (line[46:].split() or [""])[0], "the estimate")
        states[key][place] = value if place < 3 else value * SECOND / YEAR
        if place < 3 or key not in origins:
            origins[key] = row, sinex_time(text, row, line[27:39])
    if not states:
        raise text.error(len(text) - 1, "the file holds no station positions (STAX in SOLUTION/ESTIMATE)")
    keys = sorted(states, key=lambda key: (key[0], spans.get(key, (EARLIEST, LATEST))))
    table = np.array([states[key] for key in keys])
    whole = np.isfinite(table[:, :3]).all(axis=1) & (np.isfinite(table[:, 3:]).sum(axis=1) % 3 == 0)
    rows, epochs = np.array([origins[key] for key in keys]).T
    text.require(whole, rows, "this station lacks a component of its position or velocity")
    starts, ends = np.array([spans.get(key, (EARLIEST, LATEST)) for key in keys]).T
    simulated = np.full(len(keys), is_simulated(line[1:] for _, line in islice(text.lines(), _HEADER_LINES)))
    return Stations(
        np.array([key[0].strip() for key in keys]), starts, ends, epochs, table[:, :3], table[:, 3:], simulated
    )
