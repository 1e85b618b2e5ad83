import pytest

import odengine
from odengine.formats.load import load_inputs


def test_a_scenario_file_gives_the_same_labelled_files_each_time(tmp_path):
    scenario = tmp_path / "mine.toml"
    scenario.write_text('duration = 600\nsystems = "GC"\nproducts = "both"\n[[gaps]]\nstart = 100\nduration = 50\n')
    first, second = (odengine.simulate(scenario, tmp_path / name) for name in "ab")
    assert [path.read_bytes() for path in first] == [path.read_bytes() for path in second]
    assert all(b"SIMULATED DATA" in path.read_bytes()[:4000] for path in first)
    inputs = load_inputs(first)
    assert inputs.simulated
    assert len(inputs.observations[0].epochs) == 56
    assert {file.kind for file in inputs.files} == {
        "observation",
        "orbit",
        "clock",
        "antenna",
        "navigation",
        "reference",
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("altitude = 5", "altitude"),
        ("colour = 1", "colour"),
        ("= =", "not a scenario"),
        ('duration = 600\n[[faults]]\ntime = 9000\nkind = "slip"\ncycles = 1', "tracks no satellite"),
    ],
)
def test_a_bad_scenario_is_explained_and_writes_nothing(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(odengine.InputError, match=message):
        odengine.simulate(tmp_path / "bad.toml", tmp_path / "out")
    assert not (tmp_path / "out").exists()
