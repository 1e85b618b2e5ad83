"""Fixtures for the tests of the web app, the worker and the browser."""

import pytest
from django.conf import settings
from django.test import Client

import odengine
from tests.webapp.samples import described, member_of, orbit_product
from tests.worker.service import Service
from webapp.jobs.submit import submit_comparison
from webapp.library.ingest import ingest


@pytest.fixture(scope="session")
def django_db_modify_db_settings():
    """A file as in production: a heartbeat's thread could not wait for a database in memory."""
    settings.DATABASES["default"]["TEST"]["NAME"] = str(settings.HOME / "test.sqlite3")


@pytest.fixture(scope="session")
def demo_files(tmp_path_factory):
    """The simulated flight: its observations and products, and its true orbit."""
    paths = odengine.simulate("demo", tmp_path_factory.mktemp("demo"))
    return [path for path in paths if path.name != "truth.sp3"], paths[0].parent / "truth.sp3"


@pytest.fixture
def analyst(db):
    return member_of("Dynamics", "analyst")


@pytest.fixture
def pages(analyst):
    """A client that is logged in as the analyst."""
    client = Client()
    client.force_login(analyst.user)
    return client


@pytest.fixture
def scripts(analyst):
    """A client with the analyst's API token."""
    return Client(enforce_csrf_checks=True, headers={"Authorization": f"Bearer {analyst.issue_token()}"})


@pytest.fixture
def library_day(analyst):
    """Entries for a day's observations, products and reference. They have descriptions but no contents."""
    return {
        "observations": described(analyst.team, "leo.obs", "observation", marker="LEO A"),
        "orbits": described(analyst.team, "final.sp3", "orbit"),
        "clocks": described(analyst.team, "final.clk", "clock", interval=30),
        "antennas": described(analyst.team, "igs20.atx", "antenna", first=None, last=None),
        "reference": described(analyst.team, "leo.sp3", "orbit", satellite_names=["L01"]),
    }


@pytest.fixture
def comparison(analyst, tmp_path):
    """A queued check of two real files, whose orbits differ by 0.25 m in radius. It is the quickest job there is."""
    paths = [orbit_product(tmp_path / "raised.sp3", raised_m=0.25), orbit_product(tmp_path / "plain.sp3")]
    return submit_comparison(analyst.team, analyst.user, *(ingest(analyst.team, path.name, path)[0] for path in paths))


@pytest.fixture
def service(tmp_path):
    """A `podium up` of the test's own, not yet started."""
    with Service(tmp_path) as own:
        yield own
