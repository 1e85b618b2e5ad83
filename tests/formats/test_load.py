import hashlib
import json
import subprocess
import sys
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from odengine.earth.time import SECOND
from odengine.errors import InputError
from odengine.formats.describe import describe
from odengine.formats.inputs import InputFile, NamedFile
from odengine.formats.load import load_clocks, load_inputs, load_orbits
from tests.formats.samples import (
    NOON,
    SAMPLES,
    antenna_entry,
    antex_file,
    clock_file,
    clock_record,
    ephemeris,
    label,
    navigation_file,
    sp3,
    sp3_epoch,
    sp3_record,
    tracking,
)


def product(minutes, x, predicted_from=99, satellites=("G01",), hole=None, agency="TST"):
    lines = []
    for minute in minutes:
        flags = " " * 15 + "P   P" if minute >= predicted_from else ""
        lines.append(sp3_epoch(minute))
        lines += [sp3_record(f"P{name}", x, clock=x) + flags for name in satellites if minute != hole]
    return sp3(*lines, agency=agency)


def test_files_of_one_marker_make_one_arc_in_any_order(saved):
    files = saved(a=tracking([20, 30]), b=tracking([0, 10, 20]), c=tracking([50]), d=tracking([0], marker="OTHER"))
    for order in permutations(files):
        inputs = load_inputs(order)
        other, arc = inputs.observations
        assert (other.marker, inputs.warnings) == ("OTHER", ())
        assert_array_equal((arc.epochs - NOON) // SECOND, [0, 10, 20, 30, 50])
        assert_array_equal(arc.values["C1C"][arc.satellite_index == 1] - 20_001_000, [0, 10, 20, 30, 50])
        assert not arc.lost_lock["L1C"].any()


def test_observations_that_disagree_are_not_interleaved(load):
    inputs = load(a=tracking([0, 20]), b=tracking([10, 20, 30, 40], ambiguity=7))
    (arc,) = inputs.observations
    assert_array_equal(arc.values["L1C"][::2] - 1e8, [0, 20, 37, 47])
    assert arc.lost_lock["L1C"][::2].tolist() == [False, False, True, False]
    assert "a and b have the same marker but different observations" in inputs.warnings[0]


def test_neighbouring_days_join_and_the_later_has_their_shared_epoch(load):
    inputs = load(a=product([0, 10, 20], 1, satellites=("G01", "E01")), b=product([20, 30], 2))
    assert_array_equal(inputs.orbits.position[..., 0] / 1e3, [[1, 1], [1, 1], [np.nan, 2], [np.nan, 2]])
    assert inputs.warnings == ()


def test_observed_beats_predicted_and_the_newer_prediction_the_older(saved):
    files = saved(
        old=product(range(0, 40, 10), 1, 20), new=product(range(10, 50, 10), 2, 30), final=product([0, 10], 3)
    )
    for order in permutations(files):
        inputs = load_inputs(order)
        assert_array_equal(inputs.orbits.position[:, 0, 0] / 1e3, [3, 3, 2, 2, 2])
        assert inputs.orbits.predicted[:, 0].tolist() == [False, False, False, True, True]
        assert any(warning.startswith("final and old overlap") for warning in inputs.warnings)


def test_holes_are_not_filled_from_another_product(load):
    inputs = load(final=product([0, 10, 20], 1, hole=10), ultra=product(range(0, 25, 5), 2, 0, ("G01", "G02")))
    assert inputs.orbits.satellites == ("G01",)
    assert_allclose(inputs.orbits.clock[:, 0], [1e-6, np.nan, 1e-6])
    assert "the first lacks G02; only final is used" in inputs.warnings[0]


def test_products_of_different_systems_stand_side_by_side(load):
    inputs = load(a=product([0, 10], 1), b=product([0, 10], 2, satellites=("R01",)))
    assert_array_equal(inputs.orbits.position[0, :, 0], [1e3, 2e3])


def test_the_orbits_of_the_clocks_own_centre_win(load):
    clocks = clock_file(clock_record("AS G01", 0, 1e-4), header=[label("TWO", "ANALYSIS CENTER")])
    inputs = load(a=product([0, 10], 1, agency="ONE"), b=product([0, 10], 2, agency="TWO"), c=clocks)
    assert inputs.orbits.agency == "TWO"


def test_the_denser_clocks_win(saved):
    dense = clock_file(*(clock_record("AS G01", second, 1e-4) for second in (0, 5, 10)))
    sparse = clock_file(*(clock_record("AS G01", second, 2e-4) for second in (0, 20, 40)))
    clocks = load_clocks(saved(a=sparse, b=dense))
    assert clocks.clock[:, 0].tolist() == [1e-4, 1e-4, 1e-4, 2e-4, 2e-4]
    assert "b and a overlap" in clocks.notes[0]


def test_no_method_sees_a_low_orbit(saved):
    reference = product([0, 10], 1, satellites=("L09",)).replace(b"      2 ORBIT", b"      9 ORBIT")
    files = saved(a=reference, b=product([0, 10], 2, satellites=("G01", "L10")))
    inputs = load_inputs(files)
    assert [file.kind for file in inputs.files] == ["reference", "orbit"]
    assert (inputs.orbits.satellites, inputs.orbits.position.shape, inputs.warnings) == (("G01",), (2, 1, 3), ())
    assert load_inputs(files[:1]).orbits is None
    assert load_orbits(files).satellites == ("G01", "L09", "L10")
    with pytest.raises(InputError, match="kind clock is needed, but a is of kind orbit"):
        load_clocks(files)


def test_names_hashes_and_notes(saved):
    data = tracking([0, 0])
    (path,) = saved(stored=data)
    inputs = load_inputs([NamedFile("flight.rnx", path), path])
    assert inputs.files == (InputFile("flight.rnx", "observation", hashlib.sha256(data).hexdigest()),)
    assert inputs.warnings[0].startswith("flight.rnx: 1 repeated epoch")
    with pytest.raises(InputError, match="absent cannot be read"):
        load_inputs([path.with_name("absent")])


def test_navigation_and_antenna_files_merge(load):
    own = antex_file(antenna_entry("DISH            NONE", 70))
    inputs = load(
        a=SAMPLES["navigation"], b=navigation_file(ephemeris(), ephemeris(at7=2.0)), c=SAMPLES["antex"], d=own
    )
    assert inputs.navigation.records["satellite"].tolist() == ["C05", "G07", "G07"]
    assert [antenna.patterns["G01"].offset[2] for antenna in inputs.antennas] == [0.07, 1.5]
    assert inputs.warnings[-1] == "c and d both calibrate DISH NONE; d is used"


def test_the_description_of_an_orbit(saved):
    assert describe(*saved(a=SAMPLES["sp3"])) == {
        **{"name": "a", "kind": "orbit", "format": "SP3-c", "simulated": False, "warnings": []},
        **{"epochs": 2, "first": "2021-03-04T12:00:00", "last": "2021-03-04T12:15:00", "interval": 900},
        **{"satellites": 2, "satellite_names": ["G01", "G02"], "systems": ["G"], "agency": "TST", "frame": "IGS14"},
        **{"predicted": False, "has_clocks": True, "has_velocities": False, "reference": False, "model": "igs14_2136"},
    }


@pytest.mark.parametrize("sample", SAMPLES)
def test_descriptions_are_json_and_agree_with_loading(saved, sample):
    files = saved(a=SAMPLES[sample])
    facts = describe(files[0])
    assert json.loads(json.dumps(facts, allow_nan=False)) == facts
    assert facts["kind"] == load_inputs(files).files[0].kind


def test_the_records_import_no_reader():
    script = "import sys, odengine.formats.inputs; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parents[2], text=True).split()
    assert not {"numba", "scipy", "ncompress", "odengine.formats.text"} & set(modules)
