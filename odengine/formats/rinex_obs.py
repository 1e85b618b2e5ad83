"""RINEX 2, 3 and 4 observations.

One pass in Python follows the epoch lines; every value is then read by column, for all epochs at once.

The clock offset on an epoch line is not used. Whether or not the receiver has applied it, the standard keeps time tag,
code and phase consistent with each other, so it only changes the receiver clock that every method estimates.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from odengine.arrays import Epochs, Flags, Floats, Integers, Texts
from odengine.earth.time import SECOND, readable
from odengine.errors import InputError
from odengine.formats.header import Header, read_header
from odengine.formats.records import GNSS_SYSTEMS, Observations
from odengine.formats.rinex_obs_header import Columns, read_columns
from odengine.formats.text import SPACE, ZERO, Text, counted
from odengine.formats.tracking_rows import in_order, take_rows
from odengine.sequences import typical_interval

PLAUSIBLE_RANGE = (1.5e7, 5.0e7)
"""Metres from the ground or a low orbit to any GNSS satellite, with room for a receiver clock of 10 ms."""

_LOST_LOCK, _HALF_CYCLE = 1, 2
_OWN_TIME_SCALE = {"R": "GLO", "C": "BDT"}


@dataclass
class _Body:
    """Where the epochs are. Each has its row, its number of satellites, its flag and the index of its columns."""

    columns: list[Columns]
    epochs: list[tuple[int, int, int, int]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_observations(data: bytes, name: str) -> Observations:
    text = Text(data, name)
    header, version = read_header(text)
    row, first_line = header.lines[0]
    if first_line[20:21].upper() != "O" or not 1 <= version < 5:
        raise text.error(row, "this is not a RINEX observation file of version 2, 3 or 4")
    system = first_line[40:41].upper()
    body = _follow_epochs(text, header, read_columns(text, header, Columns(version)))
    if not body.epochs:
        raise text.error(len(text) - 1, "the file holds no observations")
    epoch_rows, counts, flags, columns_of = np.array(body.epochs).T

    tags = text.dates(epoch_rows, (1, 6, 9, 12, 15, 18, 29) if version >= 3 else (0, 3, 6, 9, 12, 15, 26))
    row, content = header.first("TIME OF FIRST OBS")
    scale = content[43:].strip().upper() or _OWN_TIME_SCALE.get(system, "GPS")
    epoch_index = np.repeat(np.arange(len(counts)), counts)
    place = np.arange(len(epoch_index)) - (np.cumsum(counts) - counts)[epoch_index]
    if version >= 3:
        rows = name_rows = epoch_rows[epoch_index] + 1 + place
        names = text.block(rows, 0, 3)
    else:
        lines_each = np.array([_lines_each(columns) for columns in body.columns])[columns_of]
        rows = (epoch_rows + (counts + 11) // 12)[epoch_index] + place * lines_each[epoch_index]
        name_rows = epoch_rows[epoch_index] + place // 12
        listed, list_of = np.unique(name_rows, return_inverse=True)
        names = text.block(listed, 32, 36).reshape(-1, 12, 3)[list_of, place % 12]
    satellites, satellite_index = text.satellites(names, name_rows, system if system in GNSS_SYSTEMS else "G")

    values, indicators = _read_values(text, body, rows, columns_of[epoch_index], satellites, satellite_index)
    by_satellite = np.lexsort((tags[epoch_index], satellite_index))
    after_failure = flags[epoch_index] == 1
    lost_lock = {
        code: _lost_lock(indicator | after_failure, values[code], satellite_index, by_satellite)
        for code, indicator in indicators.items()
    }
    position = _triple(text, header, "APPROX POSITION XYZ")
    observations = Observations(
        marker=header.field("MARKER NAME"),
        epochs=text.to_gps(row, tags, scale),
        satellites=tuple(satellites.tolist()),
        epoch_index=epoch_index,
        satellite_index=satellite_index,
        values=values,
        lost_lock=lost_lock,
        receiver_type=header.field("REC # / TYPE / VERS", 20, 40),
        antenna_type=header.field("ANT # / TYPE", 20, 40),
        antenna_delta=_triple(text, header, "ANTENNA: DELTA H/E/N"),
        simulated=header.simulated,
        marker_type=header.field("MARKER TYPE", 0, 20),
        approximate_position=position if any(position) else None,
        agency=header.field("OBSERVER / AGENCY", 20, 60),
    )
    notes = body.notes + _order_notes(observations) + _end_notes(text, header, tags)
    observations, range_notes = _without_nonsense(in_order(observations))
    if not observations.values:
        raise text.error(len(text) - 1, "the file holds no code or phase observations")
    return replace(observations, notes=tuple(f"{name}: {note}" for note in notes + range_notes))


def _lines_each(columns: Columns) -> int:
    return 1 if columns.version >= 3 else (len(columns.types[""]) + 4) // 5


def _follow_epochs(text: Text, header: Header, columns: Columns) -> _Body:
    body = _Body([columns])
    modern = columns.version >= 3
    flag_column = 31 if modern else 28
    data, starts, ends = text.data, text.starts.data, text.ends.data
    row, total, lines_each = header.end, len(text), _lines_each(columns)
    while row < total:
        line = data[starts[row] : ends[row]]
        flag_text, count_text = line[flag_column : flag_column + 1], line[flag_column + 1 : flag_column + 4].strip()
        marked = line[:1] == b">" if modern else line[26:28] == b"  "
        if not (marked and flag_text in b" 0123456" and count_text.isdigit()):
            if not line.strip():
                row += 1
                continue
            if row == total - 1 and text.unterminated:
                raise text.truncated(row, "an epoch line")
            if not (marked and flag_text in (b"2", b"3", b"4", b"5") and not count_text):
                raise text.error(row, f"an epoch line is expected, not {text[row][:40].strip()!r}")
        flag, count = int(flag_text.strip() or 0), int(count_text or 0)
        is_event = 2 <= flag <= 5
        end = row + (1 + count if modern or is_event else max(1, (count + 11) // 12) + count * lines_each)
        if end >= total:
            _check_end(text, row, end, 0 if is_event else lines_each, 3 if modern else 0)
        if flag <= 1:
            body.epochs.append((row, count, flag, len(body.columns) - 1))
        elif is_event:
            _apply_event(text, header, Header([(at, text[at]) for at in range(row + 1, end)]), body)
            lines_each = _lines_each(body.columns[-1])
        row = end  # flag 6 lists slips that are already repaired
    return body


def _check_end(text: Text, row: int, end: int, lines_each: int, indent: int) -> None:
    """Refuse a last epoch that lacks lines or stops within a value."""
    missing = end - len(text)
    if missing and missing >= lines_each:
        raise text.truncated(row, f"the epoch of line {row + 1}")
    if missing:
        text.pad(missing)  # editors trim the blank lines of the last satellite's absent values
    elif lines_each and text.unterminated and end > row + 1 and (len(text[end - 1]) - indent) % 16 not in (0, 14, 15):
        raise text.truncated(row, f"the epoch of line {row + 1}")


def _apply_event(text: Text, header: Header, event: Header, body: _Body) -> None:
    columns = read_columns(text, event, body.columns[-1])
    if columns != body.columns[-1]:
        body.columns.append(columns)
    for label, what in (
        ("MARKER NAME", "marker"),
        ("ANT # / TYPE", "antenna"),
        ("ANTENNA: DELTA H/E/N", "antenna's offset"),
    ):
        row, content = event.first(label)
        if content and content.split() != header.first(label)[1].split() and len(body.notes) < 5:
            body.notes.append(f"the {what} changes on line {row + 1}; the header's is used throughout")


def _read_values(
    text: Text, body: _Body, rows: Integers, columns_of: Integers, satellites: Texts, satellite_index: Integers
) -> tuple[dict[str, Floats], dict[str, NDArray[np.uint8]]]:
    """Values by code, and the loss-of-lock indicators of the phases."""
    values: dict[str, Floats] = {}
    indicators: dict[str, NDArray[np.uint8]] = {}
    letters = np.array([ord(satellite[0]) for satellite in satellites], np.int64)
    groups = columns_of * 128 + letters[satellite_index]
    order = np.argsort(groups, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1) if len(order) else []:
        columns, system = body.columns[columns_of[members[0]]], chr(groups[members[0]] % 128)
        if columns.version >= 3 and system not in columns.types:
            raise text.error(rows[members[0]], f"the header lists no observation types for system {system}")
        taken = set()
        for position, code, scale in columns.of(system):
            line, start = (0, 3 + 16 * position) if columns.version >= 3 else (position // 5, position % 5 * 16)
            lines = rows[members] + line
            block = text.block(lines, start, 16)
            column = text.decimals(block[:, :14], 3, lines, f"the {code} observation") / scale
            column[column == 0] = np.nan  # the standard's other way to write an absent value
            absent = np.isnan(column)
            is_flag = (block[:, 14:] == SPACE) | (block[:, 14:] - np.uint8(ZERO) < 10)
            aligned = (absent | (block[:, 13] != SPACE)) & is_flag[:, 0] & is_flag[:, 1]
            text.require(aligned, lines, f"the {code} observation is not in its columns")
            if code in taken or absent.all():
                continue
            taken.add(code)
            if code not in values:
                text.require_room(len(rows) * (len(values) + 1))
                values[code] = np.full(len(rows), np.nan)
            values[code][members] = column
            if code[0] == "L":
                # The low four bits of a digit are its value, and those of a blank are zero.
                indicators.setdefault(code, np.zeros(len(rows), np.uint8))[members] = block[:, 14] & 15
    return values, indicators


def _lost_lock(indicator: NDArray[np.uint8], phase: Floats, satellite_index: Integers, by_satellite: Integers) -> Flags:
    """Where a new ambiguity begins: at a reported loss of lock, or where the half-cycle flag comes or goes.

    A loss reported beside an absent phase passes to the satellite's next phase.
    """
    present = ~np.isnan(phase[by_satellite])
    rows = by_satellite[present]
    losses = np.cumsum(indicator[by_satellite] & _LOST_LOCK, dtype=np.int64)[present]
    changed = (np.diff(losses) > 0) | (np.diff(indicator[rows] & _HALF_CYCLE) != 0)
    lost = np.zeros(len(phase), bool)
    lost[rows] = indicator[rows] & _LOST_LOCK
    lost[rows[1:]] |= changed & (np.diff(satellite_index[rows]) == 0)
    return lost


def _triple(text: Text, header: Header, label: str) -> tuple[float, float, float]:
    row, content = header.first(label)
    fields = content.split()
    if len(fields) != 3:
        fields = [content[at : at + 14] for at in (0, 14, 28)]
    first, second, third = (text.number(row, field, label, 0.0) for field in fields)
    return first, second, third


def _order_notes(raw: Observations) -> list[str]:
    notes = []
    distinct, first = np.unique(raw.epochs, return_index=True)
    if repeated := len(raw.epochs) - len(distinct):
        notes.append(f"{counted(repeated, 'repeated epoch')} dropped; each satellite's first record is used")
    if backward := int((np.diff(first) < 0).sum()):
        notes.append(f"epochs are out of order in {counted(backward, 'place')} and were sorted")
    keys = np.sort(raw.epoch_index * len(raw.satellites) + raw.satellite_index)
    if twice := int((np.diff(keys) == 0).sum()):
        notes.append(f"{counted(twice, 'second record')} of a satellite within one epoch dropped")
    return notes


def _end_notes(text: Text, header: Header, tags: Epochs) -> list[str]:
    """A cut between two epochs shows only against the header."""
    row, content = header.first("TIME OF LAST OBS")
    try:
        announced = text.date(row, content[:43].split())
    except InputError:
        return []  # the line is optional, and often holds placeholders
    last = int(tags.max())
    if announced - last <= max(typical_interval(tags), 60 * SECOND):
        return []
    return [f"it ends at {readable(last)} but its header says {readable(announced)}; it may be cut short"]


def _without_nonsense(observations: Observations) -> tuple[Observations, list[str]]:
    """Drop a system whose ranges are impossible while another's are sound, so the receiver's clock is not the cause."""
    letters = np.array([satellite[0] for satellite in observations.satellites], "U1")
    ranges = np.full(len(observations.epoch_index), np.nan)
    for code, column in observations.values.items():
        if code[0] == "C":
            np.copyto(ranges, column, where=np.isnan(ranges))
    medians = {}
    for system in np.unique(letters).tolist():
        own = ranges[(letters == system)[observations.satellite_index] & ~np.isnan(ranges)]
        if len(own):
            medians[system] = float(np.median(own))
    wrong = [system for system, median in medians.items() if not PLAUSIBLE_RANGE[0] < median < PLAUSIBLE_RANGE[1]]
    if len(wrong) in (0, len(medians)):
        return observations, []
    notes = [
        f"{GNSS_SYSTEMS.get(system, system)} is left out: ranges of {medians[system] / 1e3:.6g} km are impossible"
        for system in wrong
    ]
    return take_rows(observations, ~np.isin(letters, wrong)[observations.satellite_index]), notes
