"""Podium installed outside the checkout, from a wheel and from a git URL. No registry is asked.

The new environment borrows this one's third-party packages and its compiled kernels.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.schedules import samples
from tests.worker.servers import program
from tests.worker.service import ROOT, Service, wait_for
from webapp.accounts.founding import FIRST_TEAM

OFFLINE = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--disable-pip-version-check"]
OUTSIDE = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "GIT_"))}


def run(*command, folder):
    done = subprocess.run(command, cwd=folder, env=OUTSIDE, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A commit of the working tree, so that the test sees changes that are not committed yet."""
    folder, git = tmp_path_factory.mktemp("repository"), program("git")
    run(git, "init", "--quiet", folder=folder)
    run(git, f"--work-tree={ROOT}", "add", "--all", folder=folder)
    identity = ["-c", "user.name=Test", "-c", "user.email=test@podium.test", "-c", "commit.gpgsign=false"]
    run(git, *identity, "commit", "--quiet", "--message=Snapshot", folder=folder)
    return folder


def lend_kernels(packages):
    """numba trusts a cache only beside a source file of the same time."""
    for source in (ROOT / "odengine").rglob("*"):
        target = packages / source.relative_to(ROOT)
        if source.suffix == ".py":
            shutil.copystat(source, target)
        elif source.suffix in (".nbi", ".nbc", ".stamp") and target.parent.parent.exists():
            target.parent.mkdir(exist_ok=True)
            shutil.copy(source, target)


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_commands_work_when_installed(origin, request, tmp_path):
    venv.create(tmp_path / "venv", symlinks=True)
    programs, (packages,) = tmp_path / "venv" / "bin", (tmp_path / "venv").glob("lib/*/site-packages")
    # A folder named here is searched, but its own .pth files, which point to the checkout, are not read.
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    if origin == "wheel":
        run(sys.executable, "-m", "pip", "wheel", *OFFLINE, ROOT, folder=tmp_path)
        (wanted,) = tmp_path.glob("podium-*.whl")
    else:
        wanted = f"git+{request.getfixturevalue('repository').as_uri()}"
    run(
        programs / "python",
        "-m",
        "pip",
        "install",
        *OFFLINE,
        "--ignore-installed",
        "--no-compile",
        wanted,
        folder=tmp_path,
    )
    places = run(programs / "python", "-c", "import odengine, webapp; print(odengine.__file__)", folder=tmp_path)
    assert Path(places.strip()).is_relative_to(packages)
    lend_kernels(packages)

    with Service(tmp_path) as service:
        service.command = [programs / "podium"]
        service.environment = OUTSIDE | {"PODIUM_HOME": str(service.home), "PODIUM_PORT": "0"}
        service.environment["PODIUM_WORKER_PROCESSES"] = "1"
        service.start()
        assert b"podium.css" in service.request("/login")
        for name in ("podium/podium.css", "report/report.js"):
            assert len(service.request(f"/static/{name}")) > 1000
        if origin == "wheel":  # an orbit job is slow, and both ways build the same wheel
            service.add_user(FIRST_TEAM)
            wait_for(lambda: service.call("jobs")["items"])
            assert service.succeeded(1)["summary"]["verdict"]["level"] == "good"
    tables = [path.relative_to(ROOT) for path in (ROOT / "odengine").rglob("*.npz")]
    assert tables and all((packages / table).exists() for table in tables)
    (tmp_path / "orbit.sp3").write_bytes(samples.orbits())
    assert json.loads(run(programs / "odengine", "inspect", "orbit.sp3", "--json", folder=tmp_path))["epochs"] == 96
