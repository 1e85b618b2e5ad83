"""IGS Earth rotation parameter files, version 2."""

import numpy as np

from odengine.earth.time import DAY, GPS_ORIGIN_MJD, SECOND, TAI_MINUS_GPS, to_gps
from odengine.formats.records import EarthOrientation
from odengine.formats.text import Text

_MICROARCSECOND = np.radians(1e-6 / 3600)


def read_erp(data: bytes, name: str) -> EarthOrientation:
    """The first four columns, which all centres share."""
    text = Text(data, name)
    titles, line = next(((row, line) for row, line in text.lines() if line.split()[0].upper() == "MJD"), (-1, ""))
    if titles < 0:
        raise text.error(0, "no line of column titles begins with MJD")
    if "UT1R" in line.upper():
        raise text.error(titles, "UT1R lacks the zonal tides; use a file with UT1-UTC or UT1-TAI")
    rows: list[int] = []
    records = []
    for row, line in text.lines(titles + 1):
        words = line.split()
        if not rows and ('"' in line or not words[0][:5].isdecimal()):
            continue  # units
        if len(words) < 5:
            if row == len(text) - 1 and text.unterminated:
                raise text.truncated(row, "a record")
            raise text.error(row, "a date, the pole, UT1 and the length of day are expected")
        rows.append(row)
        records.append([text.number(row, word, "each value") for word in words[:4]])
    if not rows:
        raise text.error(len(text) - 1, "the file holds no Earth orientation")
    mjd, x, y, ut1 = np.array(records).T
    text.require((mjd > 41_000) & (mjd < 99_999), np.array(rows), "not a modified Julian date")
    ut1 = ut1 * 1e-7
    # The size tells UT1−TAI from UT1−UTC more surely than the title does.
    counts = np.rint((mjd - GPS_ORIGIN_MJD) * DAY).astype(np.int64)
    ut1 += np.where(ut1 < -5, (to_gps(counts, "UTC") - counts + TAI_MINUS_GPS) / SECOND, 0)
    text.require((np.abs(ut1) < 1) & (np.hypot(x, y) < 2e6), np.array(rows), "the pole or UT1 is impossible")
    mjd, first = np.unique(mjd, return_index=True)
    return EarthOrientation(mjd, x[first] * _MICROARCSECOND, y[first] * _MICROARCSECOND, ut1[first])
