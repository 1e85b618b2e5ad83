"""Real observations: with a known burn injected, and untouched."""

import json
from datetime import datetime

import numpy as np
import pyarrow.parquet as pq
import pytest

from odengine import run
from odengine.earth.time import iso
from odengine.formats.load import load_orbits


@pytest.fixture(scope="module")
def burned(shared, tmp_path_factory):
    folder, out = shared / "data" / "network-2016", tmp_path_factory.mktemp("burned")
    products = ["burn-c05/gbm18782.sp3.gz", "gbm18781.sp3.gz", "igs17P49_CoordOnly.snx.gz", "antennas.atx.gz"]
    files = [*folder.glob("burn-c05/*.16d.gz"), *(folder / name for name in products)]
    return run("maneuver", files, out, reference=folder / "burn-c05" / "truth-C05.sp3.gz"), out, folder / "burn-c05"


def test_the_one_burn_is_found_and_measured(burned):
    (burn,) = burned[0]["burns"]
    assert burn["satellite"] == "C05"
    assert burn["delta_v_rac"][1] == pytest.approx(-0.1222, rel=0.01)
    assert burn["delta_v_rac"][::2] == pytest.approx([0.0039, 0.0020], abs=5e-4)
    for found, true in zip(burn["turning_points"], ("09:09:00", "09:29:30", "09:50:30", "09:53:30"), strict=True):
        assert abs(datetime.fromisoformat(found) - datetime.fromisoformat(f"2016-01-05T{true}")).total_seconds() < 120


def test_the_orbit_meets_its_targets_and_the_residuals_do_not_rise(burned, score):
    summary, out, folder = burned
    scored = score(out / "orbit.sp3", folder / "truth-C05.sp3.gz", "C05")
    assert scored["coverage"] == 1
    assert scored["radial_m"] <= 0.5
    assert scored["along_m"] <= 2.3
    assert scored["cross_m"] <= 0.42
    (arc,) = summary["arcs"]
    assert arc["differences_m"]["reference"]["whole"]["along"] == pytest.approx(scored["along_m"], rel=0.03)
    assert arc["residual_rms_m"]["during"] <= arc["residual_rms_m"]["outside"] < 0.02
    assert (summary["verdict"]["level"], summary["simulated"]) == ("good", False)


def test_the_orbit_is_flagged_during_the_burn_only(burned):
    summary, out, _ = burned
    orbit = load_orbits([out / "orbit.sp3"])
    assert set(np.diff(orbit.epochs)) == {30 * 10**9}
    flagged, points = orbit.epochs[orbit.maneuver[:, 0]], summary["burns"][0]["turning_points"]
    assert iso(flagged[0] - 30 * 10**9) <= points[0] <= iso(flagged[0])
    assert iso(flagged[-1] - 30 * 10**9) <= points[3] <= iso(flagged[-1])
    assert pq.read_table(out / "orbit.parquet")["maneuver"].to_numpy().sum() == len(flagged)


def test_only_the_hole_of_the_centres_orbit_is_filled(burned):
    _, out, folder = burned
    given = load_orbits([folder / "gbm18782.sp3.gz", folder.parent / "gbm18781.sp3.gz"])
    filled, solved = load_orbits([out / "filled.sp3"]), load_orbits([out / "orbit.sp3"])
    column, present = given.satellites.index("C05"), np.isfinite(given.position)
    assert np.array_equal(filled.position[present], given.position[present])
    assert np.array_equal(filled.clock, given.clock, equal_nan=True)
    hole = ~present[:, column, 0]
    assert hole.sum() == 288
    assert np.array_equal(filled.position[hole, column], solved.position[np.isin(solved.epochs, given.epochs[hole]), 0])
    assert filled.maneuver.sum() == filled.maneuver[:, column].sum() > 0


def test_the_page_shows_the_thrust_the_comparisons_and_the_stations(burned):
    sections = json.loads((burned[1] / "report.json").read_bytes())["sections"]
    titles = {block.get("title") for section in sections for block in section["blocks"]}
    assert titles >= {
        "Thrust-induced velocity",
        "Thrust-induced acceleration",
        "Estimated thrust",
        "Velocity changes",
        "Orbit minus the concatenated orbit",
        "Orbit minus the reference truth-C05.sp3.gz",
        "Phase residuals through the burn",
        "The stations as a table",
    }


def test_the_untouched_day_has_no_burn(shared, tmp_path):
    files = [path for path in (shared / "data" / "network-2016").iterdir() if path.is_file()]
    summary = run("maneuver", files, tmp_path)
    assert summary["burns"] == []
    assert summary["verdict"]["text"].startswith("No burn")
    assert len(summary["stations"]) == 7
    assert not (tmp_path / "orbit.sp3").exists()
