import pytest

from odengine.formats.load import load_inputs


@pytest.fixture
def saved(tmp_path):
    """Writes each keyword's bytes to a file of that name."""

    def save(**contents):
        for name, content in contents.items():
            (tmp_path / name).write_bytes(content)
        return [tmp_path / name for name in contents]

    return save


@pytest.fixture
def load(saved):
    return lambda **contents: load_inputs(saved(**contents))
