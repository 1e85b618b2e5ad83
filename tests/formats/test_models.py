"""Biases, attitude, Earth models and stations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from odengine.earth.time import SECOND, from_calendar
from odengine.errors import InputError
from odengine.formats.records import EARLIEST, LATEST, YEAR
from tests.formats.samples import GRAVITY_HEADER, NOON, SAMPLES, file_of


def test_biases_of_satellite_codes_only(load):
    biases = load(a=SAMPLES["bias"], b=SAMPLES["dcb"]).biases
    assert list(zip(biases.satellite, biases.first, biases.second, strict=True)) == [
        ("C05", "C2I", "C7I"),
        ("G01", "C1C", ""),
        ("G09", "C2W", "C2X"),
    ]
    assert_allclose(biases.value, np.array([2, -10, -2]) * 0.299792458)
    assert biases.start.tolist() == [from_calendar(2021, 3, 4)] * 2 + [EARLIEST]
    assert biases.end.tolist() == [LATEST, from_calendar(2021, 3, 5), LATEST]


def test_a_monthly_bias_holds_for_its_month(load):
    biases = load(a=b"SOLUTION, YEAR 2020, MONTH 12\n" + SAMPLES["dcb"]).biases
    assert (biases.start[0], biases.end[0]) == (from_calendar(2020, 12, 1), from_calendar(2021, 1, 1))


def test_stations_use_the_solution_of_the_date(load):
    stations = load(a=SAMPLES["stations"]).stations
    origin = from_calendar(2010, 1, 1)
    assert_allclose(stations.position_at("test00xyz", origin + 2 * YEAR), [3600001.04] * 3, rtol=1e-14)
    assert_allclose(stations.position_at("TEST", origin + 12 * YEAR), [3600002.24] * 3, rtol=1e-14)
    assert stations.position_at("NONE", origin) is None


def test_orbex_signs_are_made_continuous(load):
    (attitude,) = load(a=SAMPLES["orbex"]).attitudes
    epochs, quaternions = attitude.tracks["G04"]
    assert (attitude.frame, epochs.tolist()) == ("earth-fixed", [NOON, NOON + 30 * SECOND])
    assert_allclose(quaternions, [[0.6, 0, 0.8, 0]] * 2)


@pytest.mark.parametrize("header", [None, b"header:\n  variables:\n    - quatangle:\n# End of YAML header"])
def test_star_camera_quaternions_are_inverted(load, header):
    data = SAMPLES["star_camera"]
    (attitude,) = load(a=header + data.partition(b"END OF HEADER")[2] if header else data).attitudes
    epochs, quaternions = attitude.tracks["L09"]
    assert (attitude.frame, epochs[0]) == ("inertial", NOON)
    assert_allclose(quaternions[0], [0.6, 0, -0.8, 0])


@pytest.mark.parametrize(
    "lines",
    [
        ("gps_time,qw,qx,qy,qz,inertial_to_body", "2021-03-04T12:00:00.5,0.6,0,0.8,0"),
        ("Star tracker", "GPS time;QW;QX;QY;QZ;Inertial to body", ";;;;;", "2021-03-04 12:00:00,5;0,6;0;0,8;0;"),
        ("gps_time,qw,qx,qy,qz,inertial_to_body", '2021-03-04T12:00:00.5,"0,6",0,"0,8",0'),
        ("gps_time;qw;qx;qy;qz;inertial_to_body", "04.03.2021 12:00:00,5;0,6;0;0,8;0"),
        ("# utc_time qx qy qz qw body_to_inertial", "2021-03-04 11:59:42.5Z 0 -0.8 0 0.6"),
    ],
)
def test_attitude_tables(load, lines):
    (attitude,) = load(a=file_of(*lines)).attitudes
    epochs, quaternions = attitude.tracks[""]
    assert (attitude.frame, epochs.tolist()) == ("inertial", [NOON + SECOND // 2])
    assert_allclose(quaternions, [[0.6, 0, 0.8, 0]])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b",inertial_to_body", b"", "line 1: .* named inertial_to_body or"),
        (b"qw,qx,qy,qz", b"q0,q1,q2,q3", "line 1: .* named qw"),
        (b"0.6,0.0,0.8,0.0", b"0,6,0,0,0,8,0,0", "line 2: .* separate the cells by semicolons"),
        (b"0.6,0.0,0.8", b"0.6,0.0,0.9", "line 2: the quaternion's length is not 1"),
        (b"12:00:00,", b"12:00:00Z,", "line 2: the time ends in Z"),
        (b"2021-03-04T12:00:00,", b"03/04/2021 12:00,", "line 2: .* is not an ISO time"),
    ],
)
def test_an_ambiguous_attitude_table_is_refused(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(a=SAMPLES["attitude_table"].replace(old, new))


def test_erp_against_utc_and_tai(load):
    against_tai = SAMPLES["erp"].replace(b"UT1-UTC", b"UT1 -TAI").replace(b" -17", b" -3717")
    for data in (SAMPLES["erp"], against_tai):
        table = load(a=data).earth_orientation
        assert_array_equal(table.mjd, [59277.5, 59278.5])
        assert_allclose(table.ut1_minus_utc, [-0.17, -0.171])
        assert_allclose([table.pole_x[0], table.pole_y[0]], [4.8481368e-7, -9.6962736e-7])


def test_gravity_with_trend_and_annual_terms(load):
    model = load(a=SAMPLES["gravity"]).gravity
    assert (model.name, model.gm, model.degree, model.tide_system) == ("TOY", 3.986004415e14, 2, "zero_tide")
    c, s = model.at(from_calendar(2010, 1, 1) + 9 * YEAR // 4)
    assert c[2, 0] + 4.8e-4 == pytest.approx(2.25e-11 + 4e-11, rel=1e-6, abs=0)
    assert (c[0, 0], c[2, 2], s[2, 2], model.c[2, 0]) == (1, 2.4e-6, -1.4e-6, -4.8e-4)


def test_gravity_with_spans(load):
    early, late = "20000101.0000 20100101.0000", "20100101.0000 20200101.1200"
    terms = [
        f"gfct 2 0 -4.8e-4 0 {early}",
        f"trnd 2 0 9e-9 0 {early}",
        f"gfct 2 0 -4.9e-4 0 {late}",
        f"trnd 2 0 1e-9 0 {late}",
        f"acos 2 0 5e-10 0 {late} 0.5",
    ]
    model = load(a=file_of(*GRAVITY_HEADER, "format icgem2.0", "end_of_head", *terms)).gravity
    assert model.at(from_calendar(2000, 1, 1))[0][2, 0] == -4.8e-4
    assert model.at(from_calendar(2010, 1, 1) + 2 * YEAR)[0][2, 0] + 4.9e-4 == pytest.approx(2.5e-9, rel=1e-6, abs=0)
    with pytest.raises(InputError, match="TOY is not valid on this date"):
        model.at(NOON)


def test_two_gravity_models_are_refused(load):
    with pytest.raises(InputError, match=r"a and b .* give only one"):
        load(a=SAMPLES["gravity"], b=SAMPLES["gravity"].replace(b"TOY", b"TWO"))


def test_ocean_tides(load):
    tides = load(a=SAMPLES["tides"]).ocean_tides
    assert (tides.waves, tides.doodson.tolist()) == (("Sa", "M2"), [[0, 0, 1, 0, 0, -1], [2, 0, 0, 0, 0, 0]])
    tables = (tides.c_plus, tides.s_plus, tides.c_minus, tides.s_minus)
    assert_allclose([table[1, 2, 2] for table in tables], [-30e-12, 40e-12, 5e-12, -6e-12])


@pytest.mark.parametrize("sample", ["weather", "weather_table"])
def test_space_weather_is_the_observed_flux(load, sample):
    weather = load(a=SAMPLES[sample]).space_weather
    assert {name: column.tolist() for name, column in vars(weather).items()} == {
        "mjd": [59277, 59278],
        "f107": [81.5, 80.0],
        "f107_mean": [76.2, 76.1],
        "ap": [12, 5],
        "predicted": [False, True],
    }


def test_space_weather_saved_by_a_spreadsheet(load):
    data = file_of(
        "Date;Ap Avg;F10.7 Obs;F10.7 Data Type;F10.7 Obs Center81",
        "04.03.2021;12;81,5;OBS;76,2",
        "5.3.2021;5;80;OBS;76",
    )
    weather = load(a=data).space_weather
    assert (weather.mjd.tolist(), weather.f107.tolist()) == ([59277, 59278], [81.5, 80])


def test_observed_space_weather_replaces_predicted(load):
    newer = SAMPLES["weather_table"].replace(b"80.0,99.0,PRD", b"85.0,99.0,OBS")
    assert load(a=SAMPLES["weather"], b=newer).space_weather.f107.tolist() == [81.5, 85.0]


def test_ocean_loading_with_a_name_only_in_the_comment(load):
    second = SAMPLES["loading"].replace(b"  test", b"$$ ABCD,      RADI TANG  lon/lat:")
    loading = load(a=SAMPLES["loading"] + second).ocean_loading
    assert loading.stations == ("ABCD", "TEST")
    assert_allclose(loading.amplitude[1, :, 10], [0.03, 0.02, 0.01])
    assert_allclose(loading.phase[1, :, 0], [np.pi / 2, -np.pi / 4, np.pi])
