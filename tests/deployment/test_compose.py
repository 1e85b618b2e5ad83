"""The compose file's commands, variables and health checks, as processes against a real PostgreSQL and Redis.

Each part has a data folder of its own, as it would on its own host. Only addresses and paths are replaced.
"""

import json
import re
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import psycopg
import pytest
import yaml

import odengine
from tests.worker.servers import free_port, running_postgresql, running_redis
from tests.worker.service import ROOT, Service, wait_for
from webapp.accounts.founding import FIRST_TEAM

SERVICES = yaml.safe_load((ROOT / "docker" / "compose.yaml").read_text())["services"]
DOT_ENV = {
    "POSTGRES_PASSWORD": "unused",
    "PODIUM_SECRET_KEY": "a key that only this test uses, " + "0123456789" * 3,
    "PODIUM_URL": "https://podium.test",
    "PODIUM_WORKER_PROCESSES": "1",
    "PODIUM_TICK_SECONDS": "1",
}


def part(name, folder, replacements):
    declared = SERVICES[name]
    folder.mkdir()
    service = Service(folder)
    program, *service.arguments = declared["command"]
    assert program == "podium"
    for variable, value in declared["environment"].items():
        value = re.sub(r"\$\{(\w+):\?[^}]*\}", lambda found: DOT_ENV[found[1]], value)
        for theirs, ours in replacements.items():
            value = value.replace(theirs, ours)
        service.environment[variable] = value
    service.environment |= DOT_ENV
    assert all("@127.0.0.1:" in value or "//127.0.0.1:" in value for value in addresses(service))
    service.probe = declared["healthcheck"]["test"][2:]
    service.headers = {"Host": "podium.test", "X-Forwarded-Proto": "https"}
    return service


def addresses(service):
    return service.environment["DATABASE_URL"], service.environment["CELERY_BROKER_URL"]


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("compose"), free_port()
    with ExitStack() as stack:
        stack.enter_context(running_redis(port, SERVICES["redis"]["command"][1:]))
        replacements = {
            "postgres:5432/podium": stack.enter_context(running_postgresql()).partition("@")[2],
            "redis:6379": f"127.0.0.1:{port}",
            "/srv/podium": str(folder),
        }
        names = ["web", "beat", *["worker"] * SERVICES["worker"]["deploy"]["replicas"]]
        made = [stack.enter_context(part(name, folder / str(at), replacements)) for at, name in enumerate(names)]
        assert made[-1].manage(*made[-1].probe).returncode == 1
        for service in made:
            service.start()
        made[0].environment["PODIUM_PORT"] = str(made[0].port)
        made[0].add_user(FIRST_TEAM)
        yield made


def test_behind_a_proxy_only_https_is_served_and_the_deployment_check_is_clean(parts, monkeypatch):
    web = parts[0]
    assert web.link.startswith("https://podium.test/join/") and web.answer("/login")[0] == 200
    monkeypatch.setattr(web, "headers", {"Host": "podium.test"})
    assert web.answer("/login")[0] == 301
    assert "no issues (0 silenced)" in web.manage("check", "--deploy").stdout


def test_the_beat_starts_a_night_that_the_workers_finish(parts, tmp_path):
    web, day = parts[0], datetime.now(UTC).date() - timedelta(days=3)
    (tmp_path / "flight.toml").write_text(f"start = {day}T12:00:00\nduration = 3600\ninterval = 30")
    uploads = [web.upload(path) for path in odengine.simulate(tmp_path / "flight.toml", tmp_path / "flight")]
    profile = web.call("spacecraft", {"name": web.call(f"files/{uploads[0]}")["marker"]})["id"]
    schedule = f"schedules/{web.call('schedules', {'spacecraft': profile, 'method': 'realtime'})['id']}"
    web.rows("UPDATE schedules_schedule SET last_night = last_night - 1 RETURNING id")
    (night,) = wait_for(lambda: [run for run in web.call(f"{schedule}/nights")["items"] if run["phase"] == "done"])
    assert (night["occasion"], night["headline"]) == ("nightly", "1 processed")
    job = web.succeeded(night["entries"][0]["job"])
    assert job["summary"]["simulated"] and job["summary"]["accuracy"]["source"] == "reference"
    assert web.request(f"/api/v1/jobs/{job['id']}/outputs/orbit.sp3").startswith(b"#d")

    def both_have_worked():
        order = {"method": "realtime", "files": job["files"]}
        for number in [web.call("jobs", order)["id"] for _ in range(2)]:
            web.succeeded(number)
        return web.rows("SELECT count(DISTINCT worker) FROM jobs_job WHERE status = 'succeeded'") == [(2,)]

    wait_for(both_have_worked)
    for service in parts[:3]:
        assert service.manage(*service.probe).stdout == "ok\n"
        assert "Traceback" not in service.log.read_text() and not list(service.home.glob("*.sqlite3"))


def test_a_backup_of_the_running_service_restores_into_another_database(parts, tmp_path):
    web = parts[0]
    number = wait_for(lambda: web.rows("SELECT id FROM jobs_job WHERE status = 'succeeded'"))[0][0]  # at least the demo
    assert "is complete" in web.manage("backup", str(tmp_path / "backup")).stdout
    database = addresses(web)[0]
    with psycopg.connect(database, autocommit=True) as connection:
        connection.execute("CREATE DATABASE restored")
    with Service(tmp_path) as restored:
        restored.environment["DATABASE_URL"] = database.rpartition("/")[0] + "/restored"
        restored.arguments, restored.token = ["web"], web.token
        done = restored.manage("restore", str(tmp_path / "backup"))
        assert done.returncode == 0, done.stderr
        orbit = f"/api/v1/jobs/{number}/outputs/orbit.sp3"
        assert restored.start().request(orbit) == web.request(orbit)
        job = restored.job(number)
        again = restored.request("/api/v1/jobs", json.dumps({"method": "realtime", "files": job["files"]}))
        assert json.loads(again)["id"] > number  # the sequences have moved past the restored rows
