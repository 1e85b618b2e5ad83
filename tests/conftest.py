"""Fixtures that every test may use, and CI's rule that nothing skips."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import django
import pytest

SHARED = Path(os.environ.get("PODIUM_SHARED", Path(__file__).resolve().parents[2] / "shared"))


def pytest_configure(config):
    """Django is set up here, not in pyproject.toml, so that it never sees a developer's own data or servers."""
    if config.getoption("dist", "no") != "no" and not hasattr(config, "workerinput"):
        # The processes that run the tests would inherit this one's home, and share a database.
        os.environ.pop("DJANGO_SETTINGS_MODULE", None)
        return
    home = TemporaryDirectory(prefix="podium-tests-")
    config.add_cleanup(home.cleanup)
    for name in list(os.environ):
        ours = name.startswith(("PODIUM_", "AWS_", "DATABASE_URL", "CELERY_"))
        if ours and name not in ("PODIUM_SHARED", "PODIUM_TEST_PATIENCE"):
            del os.environ[name]
    os.environ["no_proxy"] = ",".join(filter(None, ["127.0.0.1", os.environ.get("no_proxy")]))
    os.environ.update(PODIUM_HOME=home.name, DJANGO_SETTINGS_MODULE="webapp.settings")
    django.setup()
    config.pluginmanager.import_plugin("tests.webapp.fixtures")
    config.pluginmanager.import_plugin("tests.schedules.rig")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and the independent scorer, read in place."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the real data in ../shared is absent")
    return SHARED


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("CI") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("CI allows no skipped test", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
