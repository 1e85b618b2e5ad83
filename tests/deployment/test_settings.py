"""The operator's variables."""

import runpy

import pytest

from tests.worker.service import ROOT


@pytest.fixture
def settings_with(monkeypatch):
    def load(**variables):
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        return runpy.run_path(ROOT / "webapp" / "settings.py")

    return load


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("PODIUM_MAX_JOB_MIB", "8 GB"),
        ("PODIUM_MAX_STATIONS", "2.5"),
        ("PODIUM_MAX_JOB_SECONDS", "0"),
        ("PODIUM_SILENCE_SECONDS", "1"),
        ("PODIUM_DOWNLOADS", "perhaps"),
        ("PODIUM_URL", "podium.test"),
        ("PODIUM_URL", "https://podium.test/orbits"),
        ("PODIUM_STORAGE", "nfs://files.test/podium"),
        ("PODIUM_EMAIL_URL", "smtp://podium:secret@mail.test:submission"),
    ],
)
def test_a_bad_value_is_named_without_its_password(settings_with, variable, value):
    with pytest.raises(SystemExit, match=variable) as stop:
        settings_with(**{variable: value})
    assert "secret" not in str(stop.value)


def test_a_mail_servers_address(settings_with):
    found = settings_with(PODIUM_EMAIL_URL="smtp+starttls://podium:p%40ss@mail.test", PODIUM_URL="https://podium.test/")
    assert (found["EMAIL_PORT"], found["EMAIL_HOST_PASSWORD"], found["EMAIL_USE_TLS"]) == (587, "p@ss", True)
    assert found["DEFAULT_FROM_EMAIL"] == "podium@podium.test"


def test_the_deployment_check_passes_on_loopback_and_objects_to_plain_http_beyond_it(service):
    check = ("check", "--deploy", "--fail-level=WARNING")
    assert service.manage(*check).returncode == 0
    assert "security.W012" in service.manage(*check, PODIUM_URL="http://podium.test").stderr


def test_a_worker_refuses_a_database_that_is_not_the_services(service):
    assert "is empty or of an older version" in service.manage("worker").stderr
