"""Small files with invented values, written without the product's writers."""

from odengine.earth.time import from_calendar

NOON = from_calendar(2021, 3, 4, 12)


def label(content, name):
    return f"{content:60}{name}"


def file_of(*lines):
    return ("\n".join(lines) + "\n").encode()


def fields(*values):
    """Observation fields. A pair is a value and its loss-of-lock indicator."""
    pairs = (value if isinstance(value, tuple) else (value, " ") for value in values)
    return "".join(f"{'' if value is None else f'{value:.3f}':>14}{flag} " for value, flag in pairs).rstrip()


def types_2(*types):
    return label(f"{len(types):6d}" + "".join(f"{name:>6}" for name in types), "# / TYPES OF OBSERV")


def rinex_2(*body, types=("C1", "L1"), header=(), version="2.11"):
    first = label(f"{version:>9}{'':11}{'OBSERVATION DATA':20}M", "RINEX VERSION / TYPE")
    return file_of(first, label("TEST", "MARKER NAME"), types_2(*types), *header, label("", "END OF HEADER"), *body)


def epoch_2(second, *satellites, flag=0):
    names = "".join(satellites)
    lists = ("\n" + " " * 32).join(names[at : at + 36] for at in range(0, len(names), 36))
    return f" 21  3  4 12  0{second:11.7f}  {flag}{len(satellites):3d}{lists}"


def types_3(system, *types):
    return label(f"{system}  {len(types):3d} {' '.join(types)}", "SYS / # / OBS TYPES")


def rinex_3(*body, header=(), version="3.04", marker="TEST"):
    first = label(f"{version:>9}{'':11}{'OBSERVATION DATA':20}M", "RINEX VERSION / TYPE")
    lines = [first, label(marker, "MARKER NAME"), types_3("G", "C1C", "L1C"), *header, label("", "END OF HEADER")]
    return file_of(*lines, *body)


def epoch_3(second, *records, flag=0):
    return "\n".join([f"> 2021 03 04 12 00{second:11.7f}  {flag}{len(records):3d}", *records])


def tracking(seconds, marker="TEST", ambiguity=0, header=()):
    """G01 and G02, with code 2e7 + second + 1000 × (PRN − 1)."""
    epochs = (
        epoch_3(second, *(f"G0{k + 1}" + fields(2e7 + second + 1000 * k, 1e8 + second + ambiguity) for k in (0, 1)))
        for second in seconds
    )
    return rinex_3(*epochs, marker=marker, header=header)


def sp3(*body, scale="GPS", count=None, version="c", end=("EOF",), agency="TST"):
    count = sum(line.startswith("*") for line in body) if count is None else count
    return file_of(
        f"#{version}P2021  3  4 12  0  0.00000000 {count:7d} ORBIT IGS14 FIT {agency:>4}",
        "## 2147 388800.00000000   900.00000000 59277 0.5000000000000",
        "+    2   G01G02",
        f"%c M  cc {scale} ccc",
        "/* PCV:IGS14_2136 OL/AL:NONE",
        *body,
        *end,
    )


def sp3_epoch(minute, second=0.0):
    return f"*  2021  3  4 12 {minute:2d} {second:11.8f}"


def sp3_record(name, x=15000.0, y=-12000.5, z=18000.25, clock=12.5):
    return f"{name}{x:14.6f}{y:14.6f}{z:14.6f}{clock:14.6f}"


def clock_file(*body, version="3.00", header=()):
    first = label(f"{version:>9}{'':11}C", "RINEX VERSION / TYPE")
    return file_of(first, *header, label("", "END OF HEADER"), *body)


def clock_record(name, second, value, width=4):
    return f"{name:{width + 3}} 2021 03 04 12 00{second:10.6f}  1   {value:19.12E}"


def ephemeris(head="G07 2021 03 04 12 00 00", indent=4, **changes):
    """Field k holds k, but for toe, health, the time of transmission and those changed as `at12=...`."""
    values = {place: float(place) for place in range(1, 30)} | {12: 388800.0, 25: 0.0, 28: 384000.0}
    values |= {int(key[2:]): value for key, value in changes.items()}
    texts = [head, *(" " * 19 if value is None else f"{value:19.12E}".replace("E", "D") for value in values.values())]
    return "\n".join((" " * indent if at else "") + "".join(texts[at : at + 4]).rstrip() for at in range(0, 30, 4))


def navigation_file(*body, version="3.04", header=()):
    first = label(f"{version:>9}{'':11}{'NAVIGATION DATA':20}M", "RINEX VERSION / TYPE")
    return file_of(first, *header, label("", "END OF HEADER"), *body)


def antenna_entry(identity, up, *validity):
    return "\n".join(
        [
            label("", "START OF ANTENNA"),
            label(identity, "TYPE / SERIAL NO"),
            label("   180.0", "DAZI"),
            label("     0.0  10.0   5.0", "ZEN1 / ZEN2 / DZEN"),
            label("     1", "# OF FREQUENCIES"),
            *map(label, validity, ("VALID FROM", "VALID UNTIL")),
            label("IGS14_2136", "SINEX CODE"),
            label("   G01", "START OF FREQUENCY"),
            label(f"      1.00     -2.00{up:10.2f}", "NORTH / EAST / UP"),
            "   NOAZI    2.50    3.50    4.50",
            "     0.0    1.00    2.00    3.00",
            "   180.0    4.00    5.00   -6.00",
            "   360.0    1.00    2.00    3.00",
            label("   G01", "END OF FREQUENCY"),
            label("", "END OF ANTENNA"),
        ]
    )


def antex_file(*entries):
    first = label("     1.4            M", "ANTEX VERSION / SYST")
    return file_of(first, label("A", "PCV TYPE / REFANT"), label("", "END OF HEADER"), *entries)


def weather_line(day, flux, mean, ap):
    return f"2021 03 {day:02d}{'':68}{ap:4d}{'':10}{99:6.1f} 0{98:6.1f}{97:6.1f}{flux:6.1f}{mean:6.1f}{96:6.1f}"


GRAVITY_HEADER = (
    "product_type gravity_field",
    "modelname TOY",
    "earth_gravity_constant 0.3986004415E+15",
    "radius 6378136.3",
    "max_degree 2",
    "tide_system zero_tide",
)
_DAY = "2021:063:00000 2021:064:00000"

SAMPLES = {
    "rinex2": rinex_2(
        *(epoch_2(0, "G01", "R02"), fields(2e7, 1e8), fields(2.1e7, 1.1e8)),
        *(epoch_2(30, "G01"), fields(2.2e7, (1.2e8, 1))),
    ),
    "rinex3": tracking([0, 10, 20]),
    "sp3": sp3(*(line for at in (0, 15) for line in (sp3_epoch(at), sp3_record("PG01"), sp3_record("PG02")))),
    "clock": clock_file(*(clock_record(f"AS G0{k}", second, k * 1e-4) for second in (0, 30) for k in (1, 2))),
    "navigation": navigation_file(ephemeris(), ephemeris("C05 2021 03 04 12 00 00")),
    "navigation4": navigation_file("> EPH G07 LNAV", ephemeris(), "> EPH G07 CNAV", ephemeris(), version="4.00"),
    "antex": antex_file(antenna_entry("DISH            NONE", 90), antenna_entry(f"{'BLOCK IIF':20}G01", 1500)),
    "bias": file_of(
        "%=BIA 1.00 TST",
        "+BIAS/SOLUTION",
        f" OSB  G063 G01           C1C       {_DAY} ns   -0.10000000000000E+02 .100000E-01",
        f" OSB  G063 G01           L1C       {_DAY} ns                  0.5000      0.0100",
        f" OSB  G    G01 TEST00XYZ C1C       {_DAY} ns                 77.0000      0.0100",
        " DSB  C011 C05           C1I  C7I  2021:063:00000 0000:000:00000 ns                  2.0000      0.0100",
        "-BIAS/SOLUTION",
    ),
    "dcb": file_of(
        "DIFFERENTIAL (P2-C2) CODE BIASES FOR SATELLITES AND RECEIVERS:",
        "***   ****************    *****.***   *****.***",
        "G09                          -2.000       0.010",
        "G     TEST 12345M001          7.000       0.010",
    ),
    "stations": file_of(
        "%=SNX 2.02 TST",
        "+SOLUTION/EPOCHS",
        " TEST  A    1 C 99:001:00000 15:001:00000 07:001:00000",
        " TEST  A    2 C 15:010:00000 20:001:00000 17:001:00000",
        "-SOLUTION/EPOCHS",
        "+SOLUTION/ESTIMATE",
        *(
            f"{k + 1:6d} {kind}{axis}   TEST  A    {solution} 10:001:00000 {unit:4} 2 {value:21.14e} 1.00000e-03"
            for solution in (1, 2)
            for kind, unit, value in (("STA", "m", 3.6e6 + solution), ("VEL", "m/y", 0.02))
            for k, axis in enumerate("XYZ")
        ),
        "-SOLUTION/ESTIMATE",
    ),
    "orbex": file_of(
        "%=ORBEX  0.09",
        "+FILE/DESCRIPTION",
        " TIME_SYSTEM         GPS",
        " FRAME_TYPE          ECEF",
        "-FILE/DESCRIPTION",
        "+EPHEMERIS/DATA",
        "## 2021 03 04 12 00 00.000000000000   1",
        " ATT G04              4  0.6 0.0 0.8 0.0",
        "## 2021 03 04 12 00 30.000000000000   1",
        " ATT G04              4 -0.6 0.0 -0.8 0.0",
        "-EPHEMERIS/DATA",
    ),
    "star_camera": file_of(
        "FILE TYPE ipSCA1BF            : 6",
        "END OF HEADER",
        "668131200 A 1 0.6 0.0 0.8 0.0 1e-05 00000000",
        "668131205 A 1 0.8 0.0 0.6 0.0 1e-05 00000000",
    ),
    "attitude_table": file_of(
        "gps_time,qw,qx,qy,qz,inertial_to_body",
        "2021-03-04T12:00:00,0.6,0.0,0.8,0.0",
        "2021-03-04T12:00:00.5,0.8,0.0,0.6,0.0",
    ),
    "erp": file_of(
        "version 2",
        "  MJD      Xpole   Ypole  UT1-UTC    LOD  Xsig",
        '           10**-6"        .1us',
        "59277.50  100000 -200000 -1700000   1000     5",
        "59278.50  101000 -201000 -1710000   1000     5",
    ),
    "gravity": file_of(
        *GRAVITY_HEADER,
        "end_of_head",
        "gfct 2 0 -4.8D-04 0.0 1e-13 0.0 20100101",
        "dot  2 0  1.0e-11 0.0 1e-13 0.0",
        "acos 2 0  2.0e-11 0.0 1e-13 0.0 1.0",
        "asin 2 0  4.0e-11 0.0 1e-13 0.0 1.0",
        "gfc  2 1  1.0e-10 2.0e-09 1e-13 1e-13",
        "gfc  2 2  2.4e-06 -1.4e-06 1e-13 1e-13",
    ),
    "tides": file_of(
        "Invented coefficients (unit = 10^-12)",
        "Doodson Darw  l   m    DelC+     DelS+       DelC-     DelS-",
        " 56.554 Sa    2   0   1.00000   2.00000     0.00000   0.00000",
        "255.555 M2    2   2 -30.00000  40.00000     5.00000  -6.00000",
    ),
    "weather": file_of(
        "DATATYPE CssiSpaceWeather",
        *("BEGIN OBSERVED", weather_line(4, 81.5, 76.2, 12), "END OBSERVED"),
        *("BEGIN DAILY_PREDICTED", weather_line(5, 80.0, 76.1, 5), "END DAILY_PREDICTED"),
        *("BEGIN MONTHLY_PREDICTED", "2021 04 01", "END MONTHLY_PREDICTED"),
    ),
    "weather_table": file_of(
        "DATE,AP_AVG,F10.7_OBS,F10.7_ADJ,F10.7_DATA_TYPE,F10.7_OBS_CENTER81,F10.7_OBS_LAST81",
        "2021-03-04,12,81.5,99.0,OBS,76.2,96.0",
        "2021-03-05,5,80.0,99.0,PRD,76.1,96.0",
        "2021-04-01,,78.0,99.0,PRM,76.0,96.0",
    ),
    "loading": file_of(
        "$$ Ocean loading displacement",
        "  test",
        *[" " + f" .0{k}000" * 11 for k in (3, 2, 1)],
        *[" " + f"{phase:7.1f}" * 11 for phase in (90, -45, 180)],
        "$$ END TABLE",
    ),
}
