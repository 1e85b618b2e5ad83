"""A PostgreSQL and a Redis of the test's own, on loopback ports."""

import os
import shutil
import signal
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from tests.worker.service import wait_for


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def program(name):
    """Debian keeps PostgreSQL's server off the path."""
    folders = [os.environ["PATH"], *map(str, sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True))]
    return shutil.which(name, path=os.pathsep.join(folders)) or pytest.skip(f"{name} is not installed")


@contextmanager
def _running(command, ready, folder, **options):
    log = Path(folder) / "server.log"
    with log.open("w") as stream:
        process = subprocess.Popen(command, cwd=folder, stdout=stream, stderr=stream, **options)
    try:
        wait_for(lambda: ready in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        yield
    finally:
        process.send_signal(signal.SIGINT)
        process.wait()


@contextmanager
def running_postgresql():
    """Yields its DATABASE_URL."""
    initdb, postgres, port = program("initdb"), program("postgres"), free_port()
    options = {"env": {"PATH": os.environ["PATH"], "LC_ALL": "C"}}
    with TemporaryDirectory(prefix="podium-postgresql-") as folder:
        if os.geteuid() == 0:  # it refuses to run as root
            options["user"] = "nobody"
            shutil.chown(folder, "nobody")
        create = [initdb, "--pgdata=data", "--username=podium", "--auth=trust", "--encoding=UTF8", "--no-sync"]
        subprocess.run(create, cwd=folder, check=True, **options)
        serve = [postgres, "-D", "data", "-F", "-h", "127.0.0.1", "-p", str(port), "-k", ""]
        with _running(serve, "ready to accept connections", folder, **options):
            yield f"postgresql://podium@127.0.0.1:{port}/postgres"


@contextmanager
def running_redis(port, arguments=("--save", "")):
    """Keeps nothing on disk, so a restart empties it."""
    command = [program("redis-server"), *arguments, "--bind", "127.0.0.1", "--port", str(port)]
    with TemporaryDirectory(prefix="podium-redis-") as folder, _running(command, "Ready to accept", folder):
        yield
