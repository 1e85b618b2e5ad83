"""Ocean loading in the BLQ format of the Onsala loading service."""

import numpy as np

from odengine.formats.records import LOADING_WAVES, OceanLoading
from odengine.formats.text import Text


def read_ocean_loading(data: bytes, name: str) -> OceanLoading:
    """Of two entries for a station, the first is used."""
    text = Text(data, name)
    lines: list[tuple[int, list[str]]] = []
    in_block = False
    for row, line in text.lines():
        if line[0] in "+-" and line[1:2].isalpha():
            in_block = line[0] == "+"  # some programs add the centre-of-mass terms as a SINEX block
        elif line.startswith("$$") and "RADI TANG" in line and len(lines) % 7 == 0:
            lines.append((row, line[2:].replace(",", " ").split()[:1]))  # the comment stands in for a lost name
        elif not in_block and not line.lstrip().startswith("$$"):
            lines.append((row, line.split()))
    entries: dict[str, list[list[float]]] = {}
    for at in range(0, len(lines), 7):
        (first, title), *table = lines[at : at + 7]
        if len(title) == len(LOADING_WAVES):
            raise text.error(first, "a station's name is expected")
        last = len(text) - 1
        if len(table) < 6 or (table[-1][0] == last and text.unterminated and len(text[last]) < len(text[last - 1])):
            raise text.truncated(first, f"the station of line {first + 1}")
        values = []
        for row, words in table:
            if len(words) != len(LOADING_WAVES):
                raise text.error(row, f"{len(LOADING_WAVES)} values are expected, not {len(words)}")
            values.append([text.number(row, word, "each value") for word in words])
            if len(values) <= 3 and not all(0 <= value < 1 for value in values[-1]):
                raise text.error(row, "amplitudes in metres are expected")
        entries.setdefault(title[0].upper(), values)
    if not entries:
        raise text.error(len(text) - 1, "the file holds no station")
    stations = tuple(sorted(entries))
    tables = np.array([entries[station] for station in stations])
    return OceanLoading(stations, tables[:, :3], np.radians(tables[:, 3:]))
