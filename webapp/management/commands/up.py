"""`podium up`: the whole service on one machine."""

import errno
import fcntl
import os
import shutil
import signal
import socket
import threading
import time
from typing import IO, Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError
from django.core.wsgi import get_wsgi_application
from django.urls import reverse
from waitress import create_server

from webapp.accounts.founding import founding_invitation, founding_secret
from webapp.database import migrate
from webapp.demo import demo_is_due
from webapp.jobs import doorbell
from webapp.processes import python_module
from webapp.supervisor import LocalWorker

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
ABANDONED_AFTER_SECONDS = 24 * 3600


class Command(BaseCommand):
    help = "Start the web server and a worker on this machine's loopback address. Ctrl-C stops both."

    def handle(self, *arguments: Any, **options: Any) -> None:
        self.stopping = False
        for number in STOP_SIGNALS:
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                signal.signal(number, self.request_stop)
        with bind_port() as listener, lock_home():
            migrate()
            clear_scratch()
            self.compile_kernels()
            if not self.stopping:
                self.serve(listener)
        self.say("Podium has stopped.")

    def request_stop(self, *_: object) -> None:
        self.stopping = True

    def say(self, text: str) -> None:
        self.stdout.write(text)
        self.stdout.flush()

    def compile_kernels(self) -> None:
        process = python_module("odengine.warmup", start_new_session=True)
        while process.poll() is None and not self.stopping:
            time.sleep(0.05)
        if process.returncode is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        elif process.returncode:
            raise CommandError("The numerical kernels could not be compiled; the cause is printed above.")

    def serve(self, listener: socket.socket) -> None:
        invitation = founding_invitation()
        # Sent before the worker starts, so that only one process creates the embedded broker's tables.
        doorbell.send(doorbell.SWEEP)
        if demo_is_due(invitation.team):
            doorbell.send(doorbell.PREPARE_DEMO, invitation.team_id)
        worker = LocalWorker()
        try:
            server = create_server(
                get_wsgi_application(), sockets=[listener], threads=8, max_request_body_size=settings.MAX_UPLOAD_BYTES
            )
            threading.Thread(target=server.run, name="web", daemon=True).start()
            address = f"http://127.0.0.1:{listener.getsockname()[1]}"
            self.say(f"\nPodium is running on port {listener.getsockname()[1]}, with its data in {settings.HOME}.")
            if invitation.used is None:
                self.say("Create the first account with this link, which works once:")
                self.say(f"\n    {address}{reverse('join', args=[founding_secret()])}\n\n")
            else:
                self.say(f"\n    {address}/\n\n")
            self.say("Ctrl-C stops it.")
            while not self.stopping:
                time.sleep(0.2)
                if not worker.alive and not self.stopping:
                    self.say("The worker has ended; starting another.")
                    worker.kill()
                    time.sleep(1)
                    worker = LocalWorker()
        finally:
            worker.stop()


def bind_port() -> socket.socket:
    text = os.environ.get("PODIUM_PORT") or "8000"
    if not text.isdecimal() or int(text) > 65535:
        raise CommandError(f"PODIUM_PORT is {text!r}, which is not a port number.")
    try:
        return socket.create_server(("127.0.0.1", int(text)))
    except OSError as error:
        cause = "is already in use" if error.errno == errno.EADDRINUSE else f"cannot be opened ({error.strerror})"
        raise CommandError(f"Port {text} {cause}. Stop what holds it, or choose another with PODIUM_PORT.") from None


def lock_home() -> IO[str]:
    lock = open(settings.HOME / "up.lock", "w")  # noqa: SIM115 (the caller holds it for the service's life)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        lock.close()
        raise CommandError(f"Podium is already running on {settings.HOME}. Stop it, or set PODIUM_HOME.") from None
    return lock


def clear_scratch() -> None:
    """Remove what killed processes left behind. Younger files may belong to another worker on this folder."""
    for path in settings.SCRATCH.iterdir():
        if time.time() - path.stat().st_mtime > ABANDONED_AFTER_SECONDS:
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink(missing_ok=True)
