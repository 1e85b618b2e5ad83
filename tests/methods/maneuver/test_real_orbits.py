"""Real burns, seen in orbit products alone."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from odengine import InputError, run
from odengine.cli import main
from odengine.formats.load import load_orbits
from odengine.formats.sp3 import write_sp3


def seconds_between(first, second):
    return abs(datetime.fromisoformat(first) - datetime.fromisoformat(second)).total_seconds()


@pytest.fixture
def c03(shared):
    return sorted((shared / "data" / "beidou-c03-2017").glob("wum*"))


def test_a_burn_across_a_missing_day(shared, tmp_path):
    summary = run("maneuver", (shared / "data" / "beidou-c03-2017").iterdir(), tmp_path)
    (burn,) = summary["burns"]
    assert (burn["satellite"], burn["turning_points"]) == ("C03", None)
    assert burn["delta_v_rac"][1] == pytest.approx(-0.129, rel=0.03)
    assert "2017-09-01T09:09:00" < burn["centre"] < "2017-09-01T09:53:30"
    assert any("shape is unresolved" in warning for warning in summary["warnings"])
    filled = load_orbits([tmp_path / "filled.sp3"])
    assert np.isfinite(filled.position[:, filled.satellites.index("C03")]).all()


def test_two_small_burns_of_a_low_orbiter(shared, tmp_path):
    burns = run("maneuver", (shared / "data" / "spot5-2010").glob("*.sp3.gz"), tmp_path)["burns"]
    # The log is in TAI, 19 s ahead of GPS time.
    for burn, logged in zip(burns, ("2010-06-28T18:08:05", "2010-06-28T18:58:51"), strict=True):
        assert burn["satellite"] == "L94"
        assert burn["delta_v_rac"][1] == pytest.approx(0.01174, rel=0.05)
        assert seconds_between(burn["centre"], logged) < 120


def test_a_health_flag_or_a_corrupt_record_is_no_burn(shared, tmp_path, capsys):
    files = [str(path) for path in (shared / "data" / "beidou-broadcast-2014").iterdir()]
    summary = run("maneuver", files, tmp_path)
    (burn,) = summary["burns"]
    assert burn["satellite"] == "C01"
    assert "2014-12-31T04" < burn["centre"] < "2014-12-31T11"
    assert burn["delta_v_rac"][1] == pytest.approx(-2900 * 7.292e-5 / 2, rel=0.1)  # its axis drops by 2.9 km
    assert {own["finding"] for own in summary["candidates"] if own["satellite"] == "C07"} == {"no burn"}
    assert any("absurd" in warning and warning.endswith("of C02.") for warning in summary["warnings"])
    assert main(["maneuver", *files, "--out", str(tmp_path), "--set", "satellite=c07"]) == 0
    assert "No burn was found among 1 satellite" in capsys.readouterr().out
    assert load_orbits([tmp_path / "orbit.sp3"]).satellites == ("C07",)


def test_a_flagged_burn_of_a_medium_orbit(shared, tmp_path):
    files = (shared / "data" / "products" / "real-time-2021").glob("COD*")
    (burn,) = run("maneuver", files, tmp_path, settings={"satellite": "G14"})["burns"]
    assert "2021-07-30T08:25" <= burn["centre"] <= "2021-07-30T08:30"


def test_a_long_burn_inside_an_orbit(shared, tmp_path):
    (burn,) = run("maneuver", shared / "data/network-2016/burn-c05/truth-C05.sp3.gz", tmp_path)["burns"]
    assert burn["delta_v_rac"] == pytest.approx([0.0039, -0.1222, 0.0020], abs=5e-4)


def test_a_jump_at_the_start_of_a_file_is_no_burn(shared, tmp_path):
    assert run("maneuver", shared / "data" / "station-esbc-2020" / "Sta21114.sp3.gz", tmp_path)["burns"] == []


def test_a_gap_that_one_burn_cannot_explain_is_warned_of(c03, tmp_path):
    orbits = load_orbits(c03)
    position, column = orbits.position.copy(), orbits.satellites.index("C03")
    position[-96:, column, 2] += 2000 * np.sin(2 * np.pi * np.arange(96) / 95.7 + 1)  # as by a second burn, across
    (tmp_path / "two.sp3").write_bytes(write_sp3(replace(orbits, position=position)))
    summary = run("maneuver", tmp_path / "two.sp3", tmp_path / "out", settings={"satellite": "C03"})
    assert summary["verdict"]["level"] == "poor"
    assert any("do not explain" in warning for warning in summary["warnings"])


def test_given_turning_points_shape_a_burn_in_a_gap(c03, tmp_path):
    settings = {"satellite": "C03", "turning_points": "2017-09-01T09:09:00, 09:31:00, 09:50:30, 09:53:30"}
    (burn,) = run("maneuver", c03, tmp_path, settings=settings)["burns"]
    assert (burn["timing"], burn["turning_points"][1]) == ("given", "2017-09-01T09:31:00")
    assert burn["delta_v_rac"][1] == pytest.approx(-0.129, rel=0.03)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"satellite": "C44"}, "no orbit or navigation file has it"),
        ({"satellite": "Beidou 3"}, "such as C05"),
        ({"turning_points": "09:09,09:31,09:50,09:53"}, "cannot read the time '09:09'"),
        ({"turning_points": "2017-09-01T09:09,09:31,09:30,09:53"}, "four ascending times"),
        ({"turning_points": "2017-09-01T09:09Z,09:31,09:50,09:53"}, "GPS time"),
        ({"satellite": "C03", "turning_points": "2016-09-01T09:09,09:31,09:50,09:53"}, "outside the arc of C03"),
    ],
)
def test_a_bad_setting_is_named(c03, tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        run("maneuver", c03, tmp_path, settings=settings)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["network-2016/antennas.atx.gz"], "no orbits to search"),
        (["grace-a-2007/graa0800.07o.gz"], "add the SP3 files"),
        (["grace-a-2007/graa0800.07o.gz", "grace-a-2007/cod14193.sp3.gz"], "two or more"),
        (["grace-a-2007/cod14193.sp3.gz", "network-2016/gbm18781.sp3.gz"], "at most two months"),
    ],
)
def test_files_that_cannot_serve_are_named(shared, tmp_path, names, message):
    with pytest.raises(InputError, match=message):
        run("maneuver", [shared / "data" / name for name in names], tmp_path)
