"""Tiny files of any day. Their values are invented, so they can be read and matched but give no orbit."""

import math
from datetime import date, datetime, time, timedelta

from tests.formats import samples

DAY = date(2024, 3, 12)  # day 072, a Tuesday of GPS week 2305


def _epochs(day, hours, step_minutes):
    start = datetime.combine(day, time())
    return [start + timedelta(minutes=minute) for minute in range(hours[0] * 60, hours[1] * 60, step_minutes)]


def observations(day=DAY, marker="LEO A", hours=(0, 24), system="G", step_minutes=30):
    record = f"{system}01" + samples.fields(2.5e7, 1e8)
    body = [f"> {epoch:%Y %m %d %H %M}  0.0000000  0  1\n{record}" for epoch in _epochs(day, hours, step_minutes)]
    return samples.rinex_3(*body, marker=marker).replace(b"G    2 C1C", f"{system}    2 C1C".encode())


def orbits(day=DAY, agency="IGS", raised_m=0.0, hours=(0, 24), satellites=("G01", "G02")):
    """Circular orbits, whose radius is all that differs between two calls."""
    epochs, radius = _epochs(day, hours, 15), 26560 + raised_m / 1000
    lines = [
        f"#cP{epochs[0]:%Y %m %d %H %M}  0.00000000 {len(epochs):7} ORBIT IGS20 FIT {agency:>4}",
        "## 2305      0.00000000   900.00000000 60379 0.0000000000000",
        f"+  {len(satellites):3}   {''.join(satellites)}",
        "%c M  cc GPS ccc",
    ]
    for step, epoch in enumerate(epochs):
        lines.append(f"*  {epoch:%Y %m %d %H %M}  0.00000000")
        for number, name in enumerate(satellites):
            angle = number + step * math.tau / 48
            position = (radius * math.cos(angle), 0.6 * radius * math.sin(angle), 0.8 * radius * math.sin(angle))
            lines.append(samples.sp3_record(f"P{name}", *position))
    return samples.file_of(*lines, "EOF")


def clocks(day=DAY, agency="IGS", hours=(0, 24), value=1e-5):
    body = [f"AS G01  {epoch:%Y %m %d %H %M}  0.000000  1   {value:19.12E}" for epoch in _epochs(day, hours, 5)]
    return samples.clock_file(*body, header=[samples.label(f"{agency}  A centre", "ANALYSIS CENTER")])


def navigation(day=DAY):
    sunday = datetime.combine(day - timedelta(days=day.isoweekday() % 7), time())
    week = (sunday.date() - date(1980, 1, 6)).days / 7

    def message(epoch):
        second = (epoch - sunday).total_seconds()
        orbit = {"at9": 0.01, "at11": 5153.6, "at12": second, "at22": week, "at28": second}
        return samples.ephemeris(f"G01 {epoch:%Y %m %d %H %M} 00", **orbit)

    return samples.navigation_file(*map(message, _epochs(day, (0, 24), 120)))


def antennas():
    entry = samples.antenna_entry(f"{'BLOCK IIF':20}{'G01':20}{'G063':10}", 1500.0)
    return samples.antex_file(entry).replace(b"IGS14_2136", b"IGS20_2305")


def earth_orientation(day=DAY):
    mjd = (day - date(1858, 11, 17)).days + 0.5
    return samples.file_of("version 2", "MJD Xpole Ypole UT1-UTC LOD", f"{mjd:.2f} 10000 300000 -90000 1000")


def space_weather(last=DAY, flux=120.0):
    rows = [f"{last - timedelta(days=back)},5,{flux},OBS,130.0" for back in range(9, -1, -1)]
    return samples.file_of("DATE,AP_AVG,F10.7_OBS,F10.7_DATA_TYPE,F10.7_OBS_CENTER81", *rows)
