"""The command, round a method whose solution is known."""

import json
import sys
from pathlib import Path

import pytest

import odengine
from odengine.cli import main
from odengine.methods.catalog import METHODS
from tests.report import workspace
from tests.report.workspace import contents, python

solves = workspace.solves


def test_blas_gets_one_thread_before_numpy_loads_unless_the_user_chose():
    code = (
        "import os, sys; from odengine.cli import main; early = 'numpy' in sys.modules; main(['settings']);"
        "print(early, os.environ.get('OPENBLAS_NUM_THREADS'))"
    )
    assert python(code).split()[-2:] == ["False", "1"]
    assert python(code, OMP_NUM_THREADS="4").split()[-2:] == ["False", "None"]


def test_set_overrides_the_config_which_overrides_the_preset(capsys):
    Path("mine.toml").write_text('preset = "sd-graphic"\ngravity_degree = 12\nelevation_mask = 3\n')
    arguments = "realtime --config mine.toml gnss.sp3 --set elevation_mask=7 --out a/b truth.sp3"
    assert main([*arguments.split(), "--set", "antenna_offset=-0.4,0,0"]) == 0
    summary = json.loads(Path("a/b/summary.json").read_text())
    settings = [summary["settings"][key] for key in ("gravity_degree", "elevation_mask", "antenna_offset")]
    assert (summary["preset"], settings) == ("sd-graphic", [12, 7, [-0.4, 0, 0]])
    assert sorted(contents("a/b")) == sorted(summary["outputs"])
    printed = capsys.readouterr()
    assert summary["verdict"]["text"] in printed.out
    assert "truth.sp3 (found among the inputs)" in printed.out
    assert printed.err == ""


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("realtime absent.rnx --out out", "absent.rnx does not exist"),
        ("realtime . --out out", "is a folder"),
        ("realtime gnss.sp3", "--out"),
        ("realtime gnss.sp3 --out truth.sp3/out", "truth.sp3 is a file"),
        ("realtime gnss.sp3 --out out --set gravity_degre=4", "did you mean gravity_degree"),
        ("realtime gnss.sp3 --out out --set gravity_degree", "KEY=VALUE"),
        ("realtime gnss.sp3 --out out --preset fast", "no preset 'fast'"),
        ("realtime gnss.sp3 --out out --config absent.toml", "absent.toml"),
        ("realtime gnss.sp3 --out out --config gnss.sp3", "not valid TOML"),
        ("realtime gnss.sp3 --out out --reference notes.txt", "notes.txt"),
        ("inspect notes.txt", "notes.txt"),
        ("compare gnss.sp3 truth.sp3 --out out", "no satellite in common"),
        ("simulate nowhere --out out", "nowhere"),
        ("settings orbit", "no method 'orbit'"),
        ("fly", "invalid choice"),
    ],
)
def test_a_users_fault_gives_one_line_and_status_two_before_any_work(arguments, cause, capsys, solves):
    Path("notes.txt").write_text("not an orbit\n")
    assert main(arguments.split()) == 2
    printed = capsys.readouterr()
    assert cause in printed.err
    assert (printed.out, printed.err.count("\n"), solves, Path("out").exists()) == ("", 1, [], False)


def test_progress_shows_on_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert main(["realtime", "gnss.sp3", "--out", "out"]) == 0
    assert "% Filtering" in capsys.readouterr().err


def test_inspect_prints_json_or_lines(capsys):
    assert main(["inspect", "gnss.sp3", "--json"]) == 0
    description = json.loads(capsys.readouterr().out)
    assert [description[key] for key in ("kind", "epochs", "satellites")] == ["orbit", 24, 2]
    assert main(["inspect", "gnss.sp3"]) == 0
    assert "2024-03-01T05:45:00 GPS time" in capsys.readouterr().out


def test_compare_prints_a_row_for_each_satellite(capsys):
    assert main(["compare", "gnss.sp3", "gnss.sp3"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["G02", *["0.00"] * 5, "24"] in rows


def test_simulate_lists_files_that_say_they_are_simulated(capsys):
    assert main(["simulate", "demo", "--out", "made"]) == 0
    listed = [Path(line.strip()) for line in capsys.readouterr().out.splitlines()[1:]]
    assert sorted(listed) == sorted(Path("made").iterdir())
    assert {"observation", "orbit"} <= {odengine.inspect(path)["kind"] for path in listed}
    assert all(b"SIMULATED" in path.read_bytes()[:4000].upper() for path in listed)


def test_the_settings_page_of_the_docs_is_current(capsys):
    assert main(["settings"]) == 0
    page = (Path(__file__).parents[1] / "docs/settings.md").read_text("utf-8")
    assert page == capsys.readouterr().out, "run `odengine settings > docs/settings.md`"


def test_the_settings_reference_lists_every_option_and_preset(capsys):
    assert main(["settings"]) == 0
    printed = capsys.readouterr().out
    for method in METHODS.values():
        assert all(f"| `{name}` |" in printed for name in (*method.settings.model_fields, *method.presets))
    assert "`code`, `graphic`, `dual`" in printed
