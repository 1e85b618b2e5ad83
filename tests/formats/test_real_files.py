"""Real files, against their expected readings, georinex and the independent scorer."""

import json
import runpy
from dataclasses import replace

import georinex
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from odengine.earth.time import from_calendar, to_datetime64
from odengine.formats.describe import describe
from odengine.formats.load import load_inputs, load_orbits
from odengine.formats.rinex_obs_writer import write_observations
from odengine.formats.sp3 import write_sp3

pytestmark = pytest.mark.filterwarnings("ignore:::georinex")


@pytest.fixture
def formats(shared):
    return shared / "data" / "formats"


def test_every_sample_reads_as_expected(formats):
    expected = json.loads((formats / "expected.json").read_text())
    found = {name: describe(formats / name) for name in expected}
    assert {name: {key: found[name][key] for key in facts} for name, facts in expected.items()} == expected


def assert_agrees_with_georinex(path, observations, system, codes):
    theirs = georinex.load(path, use=system, meas=list(codes))
    assert_array_equal(theirs.time.values, to_datetime64(observations.epochs))
    for their_code, code in codes.items():
        table = np.full((len(observations.epochs), len(observations.satellites)), np.nan)
        table[observations.epoch_index, observations.satellite_index] = observations.values[code]
        columns = [observations.satellites.index(name) for name in theirs.sv.values]
        assert np.isfinite(table[:, columns]).any()
        assert_array_equal(table[:, columns], theirs[their_code].values)


@pytest.mark.parametrize(
    ("name", "system", "codes"),
    [
        ("delf0010.21o", "G", {"C1": "C1C", "L1": "L1C", "P1": "C1W", "P2": "C2W", "L2": "L2W"}),
        ("ac660270.18o.Z", "R", {"C1": "C1C", "L2": "L2P"}),
        ("ACOR00ESP_R_20213550000_01D_30S_MO.rnx", "C", {"C2I": "C2I", "L7I": "L7I"}),
    ],
)
def test_observations_agree_with_georinex(formats, name, system, codes):
    path = formats / "rinex_obs" / name
    assert_agrees_with_georinex(path, load_inputs([path]).observations[0], system, codes)


def test_georinex_reads_our_observations(formats, tmp_path):
    (observations,) = load_inputs([formats / "rinex_obs" / "VLNS0010.22O"]).observations
    (path := tmp_path / "ours.rnx").write_bytes(write_observations(observations))
    assert_agrees_with_georinex(path, observations, "G", {"C1C": "C1C", "L2W": "L2W"})


def test_navigation_agrees_with_georinex(formats):
    path = formats / "rinex_nav" / "brdc2800.15n"
    navigation, theirs = load_inputs([path]).navigation, georinex.load(path)
    records = navigation.records[navigation.records["satellite"] == "G05"]
    ours = "af0 af1 sqrt_a e i0 omega0 omega m0 delta_n omega_dot i_dot cuc cus crc crs cic cis"
    names = (
        "SVclockBias SVclockDrift sqrtA Eccentricity Io Omega0 omega M0 DeltaN OmegaDot IDOT Cuc Cus Crc Crs Cic Cis"
    )
    for field, name in zip(ours.split(), names.split(), strict=True):
        assert_array_equal(records[field], theirs[name].sel(sv="G05", time=to_datetime64(records["toc"])))
    assert_array_equal(navigation.klobuchar, theirs.attrs["ionospheric_corr_GPS"])


def test_orbits_agree_with_georinex(shared):
    path = shared / "data" / "products" / "ultra-rapid-2017" / "igs19491.sp3.gz"
    orbits = load_orbits([path])
    theirs = georinex.load_sp3(path, None).sel(sv=list(orbits.satellites))
    assert_allclose(orbits.position, theirs.position.values * 1e3, rtol=1e-15)
    assert_allclose(orbits.clock, np.where(theirs.clock < 999999, theirs.clock * 1e-6, np.nan), rtol=1e-15)


def test_the_scorer_reads_our_orbits(shared, formats, tmp_path):
    orbits = load_orbits([formats / "sp3" / "grgja203.b08243.e08247.D_S.sp3"])
    (path := tmp_path / "ours.sp3").write_bytes(write_sp3(replace(orbits, comments=("Position and Velocity",))))
    seconds, position, velocity = runpy.run_path(str(shared / "tools" / "score.py"))["read_track"](path, "L27")
    assert_array_equal(seconds, orbits.epochs / 1e9)
    assert_allclose(position, orbits.position[:, 0], rtol=0, atol=1e-6)
    assert_allclose(np.linalg.norm(velocity[0]), 6961, atol=1)


def test_the_flight_day(shared):
    inputs = load_inputs(list((shared / "data" / "grace-a-2007").glob("*.gz")))
    assert (inputs.names("reference"), inputs.warnings) == ("GRAA_07_080.sp3.gz", ())
    assert len(inputs.observations[0].epochs) == 8640
    # Two formats, two readers, one solution.
    columns = [inputs.orbits.satellites.index(name) for name in inputs.clocks.satellites]
    assert np.nanmax(np.abs(inputs.clocks.clock[::30] - inputs.orbits.clock[:, columns])) < 1e-11
    assert inputs.orbits.antenna_model == inputs.clocks.antenna_model == inputs.antennas[0].model


def test_real_models(shared):
    data = shared / "data"
    names = ["models/eigen-6s.gfc.gz", "models/fes2004_Cnm-Snm.dat.gz", "beidou-c03-2017/ocnload.blq.gz"]
    names += ["network-2016/igs17P49_CoordOnly.snx.gz", "network-2016/gbm18782.erp.gz", "network-2016/brux0050.16o.Z"]
    inputs, day = load_inputs([data / name for name in names]), from_calendar(2016, 1, 5)
    assert inputs.warnings == ()
    assert inputs.gravity.at(day)[0][2, 0] == pytest.approx(-4.841654e-4, abs=2e-10)
    assert inputs.ocean_tides.c_plus.shape == (18, 101, 101)
    assert inputs.earth_orientation.ut1_minus_utc[0] == pytest.approx(0.0729, abs=1e-4)
    assert "ZIM3" in inputs.ocean_loading.stations
    assert_allclose(
        inputs.stations.position_at("BRUX", day), inputs.observations[0].approximate_position, rtol=0, atol=2
    )
