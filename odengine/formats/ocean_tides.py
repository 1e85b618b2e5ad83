"""Ocean tides as Stokes coefficients, in the layout in which the IERS distributes FES2004."""

import re

import numpy as np

from odengine.formats.records import OceanTides
from odengine.formats.text import Text

MAX_DEGREE = 360


def read_ocean_tides(data: bytes, name: str) -> OceanTides:
    text = Text(data, name)
    titles = next((row for row, line in text.lines() if line.lstrip("# ").startswith("Doodson")), 0)
    unit = re.search(rb"unit *= *(?:10 *(?:\^|\*\*)|1\.?0?[eE]) *\(?-(\d\d)", text.data[: text.starts[titles]])
    if not unit:
        raise text.error(titles, "the lines above the column titles should state the unit, as in (unit = 10^-11)")
    waves: dict[str, tuple[int, str]] = {}
    cells, values = [], []
    for row, line in text.lines(titles + 1):
        words = line.split()
        if row == len(text) - 1 and text.unterminated and len(line.rstrip()) < len(text[row - 1].rstrip()):
            raise text.truncated(0, "a record")
        if len(words) != 8 or not re.fullmatch(r"[0-9]{2,3}\.[0-9]{3}", words[0]):
            raise text.error(row, "a Doodson number, a name, degree, order and four coefficients are expected")
        wave, _ = waves.setdefault(words[0].replace(".", "").zfill(6), (len(waves), words[1]))
        degree, order = text.integer(row, words[2], "the degree"), text.integer(row, words[3], "the order")
        if not 0 <= order <= degree <= MAX_DEGREE:
            raise text.error(row, f"degree {degree} and order {order} do not belong in a model to degree {MAX_DEGREE}")
        cells.append((wave, degree, order))
        values.append([text.number(row, word, "each coefficient") for word in words[4:]])
    if not cells:
        raise text.error(len(text) - 1, "the file holds no coefficients")
    if cells[-1][1] != cells[-1][2] and cells[-1][2] > 0:
        raise text.truncated(0, f"degree {cells[-1][1]} of its last wave")
    size = max(degree for _, degree, _ in cells) + 1
    text.require_room(16 * len(waves) * size**2)
    tables = np.zeros((4, len(waves), size, size))
    tables[:, *np.array(cells).T] = np.array(values).T * 10.0 ** -int(unit[1])
    # Doodson added 5 to all multipliers but the first, to keep them positive.
    doodson = np.array([list(map(int, number)) for number in waves]) - [0, 5, 5, 5, 5, 5]
    return OceanTides(tuple(wave for _, wave in waves.values()), doodson, *tables)
