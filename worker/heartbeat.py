"""The link between a running job and its row."""

import logging
import math
import os
import threading
from collections import deque
from typing import Self

from django.conf import settings
from django.db import DatabaseError, connection
from django.utils import timezone

from webapp.jobs import lifecycle
from webapp.jobs.models import Job, LogLine

MAX_LOGGED_STAGES = 200

logger = logging.getLogger(__name__)


class Withdrawn(BaseException):
    """The job was cancelled, ran out of time or went to another worker. Not an Exception, so nothing catches it."""


class Heartbeat:
    """Writes progress from a thread, so that the engine never waits for the database and a quiet stage is no death."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._fraction, self._stage = 0.0, ""
        self._stages = 0
        self._unwritten: deque[LogLine] = deque()
        self._withdrawn = False
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._keep_beating, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._thread.join()

    def progress(self, fraction: float, stage: str) -> None:
        if self._withdrawn:
            raise Withdrawn
        if stage != self._stage and self._stages < MAX_LOGGED_STAGES:
            self._stages += 1
            self._unwritten.append(LogLine(job=self._job, time=timezone.now(), text=stage[:1].upper() + stage[1:]))
        if math.isfinite(fraction):
            self._fraction = min(max(float(fraction), 0.0), 1.0)
        self._stage = stage

    def write_log(self) -> None:
        while True:
            try:
                self._unwritten.popleft().save()
            except IndexError:
                return

    def _keep_beating(self) -> None:
        while not self._withdrawn and not self._ended.wait(settings.HEARTBEAT_SECONDS):
            try:
                self._withdrawn = not lifecycle.beat(self._job, self._fraction, self._stage)
                self.write_log()
            except DatabaseError as error:
                logger.warning("Job %d missed a heartbeat: %s", self._job.pk, error)
                connection.close()  # the next beat connects afresh
        connection.close()
        if not self._ended.wait(settings.GRACE_SECONDS):
            logger.warning("Job %d did not let go; its process ends, and the pool starts another", self._job.pk)
            os._exit(1)
