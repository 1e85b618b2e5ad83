import importlib.util

import pytest


@pytest.fixture(scope="session")
def score(shared):
    """The independent scorer: RMS of one satellite of an SP3 against a reference."""
    spec = importlib.util.spec_from_file_location("score", shared / "tools" / "score.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return lambda orbit, truth, satellite: module.score(
        *(module.read_track(path, satellite) for path in (orbit, truth))
    )
