"""The public functions, round a method whose solution is known."""

import json
from pathlib import Path

import pytest

import odengine
from tests.report import workspace
from tests.report.workspace import contents, python

solves = workspace.solves


def test_the_public_names_exist_and_load_nothing_heavy():
    assert {"InputError", "NamedFile", "run", "inspect", "compare", "simulate", "__version__"} <= set(odengine.__all__)
    loaded = python("import sys, odengine; odengine.run, odengine.NamedFile; print(*sys.modules)").split()
    assert not {"numba", "plotly", "pyarrow"} & set(loaded)
    assert all(getattr(odengine, name) for name in odengine.__all__)


def test_a_named_reference_scores_but_never_reaches_the_method(solves):
    fractions = []
    reference = odengine.NamedFile("precise.sp3", Path("truth.sp3"))
    summary = odengine.run(
        "realtime", ["gnss.sp3"], "out", reference=reference, progress=lambda done, stage: fractions.append(done)
    )
    assert summary == json.loads(Path("out/summary.json").read_text())
    assert (summary["accuracy"]["source"], summary["reference"]["found_among_inputs"]) == ("reference", False)
    assert [(file["name"], file["kind"]) for file in summary["inputs"]] == [
        ("gnss.sp3", "orbit"),
        ("precise.sp3", "reference"),
    ]
    assert solves[0].orbits.satellites == ("G01", "G02")
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1


def test_a_cancelled_run_leaves_the_folder_as_it_was():
    def cancel(done, stage):
        if done == 1:
            raise TimeoutError

    odengine.run("realtime", ["gnss.sp3"], "out")
    before = contents("out")
    for out in ("out", "new/out"):
        with pytest.raises(TimeoutError):
            odengine.run("realtime", ["gnss.sp3", "truth.sp3"], out, progress=cancel)
    assert contents("out") == before
    assert not Path("new").exists()


def test_a_full_disk_leaves_nothing_behind(monkeypatch):
    write = Path.write_bytes

    def fill(path, content):
        if path.name == "report.html":
            raise OSError(28, "No space left on device")
        write(path, content)

    monkeypatch.setattr(Path, "write_bytes", fill)
    with pytest.raises(odengine.InputError, match="No space left"):
        odengine.run("realtime", ["gnss.sp3"], "new/out")
    assert not Path("new").exists()


def test_a_second_run_replaces_the_first_and_keeps_the_users_files():
    odengine.run("realtime", ["gnss.sp3", "truth.sp3"], "out")
    Path("out/mine.parquet").write_text("mine")
    assert Path("out/reference_differences.parquet").exists()
    summary = odengine.run("realtime", ["gnss.sp3"], "out")
    assert sorted(contents("out")) == sorted([*summary["outputs"], "mine.parquet"])
    with pytest.raises(odengine.InputError, match="is an input"):
        odengine.run("realtime", ["gnss.sp3"], "out", reference="out/orbit.sp3")


def test_a_comparison_does_not_take_the_place_of_a_run():
    odengine.run("realtime", ["gnss.sp3"], "out")
    before = contents("out")
    with pytest.raises(odengine.InputError, match="holds the result of realtime"):
        odengine.compare("gnss.sp3", "gnss.sp3", "out")
    assert contents("out") == before
