"""Messages to the workers. They carry ids only, and losing one loses no job."""

import logging
from collections.abc import Sequence
from functools import cache

from celery import Celery
from django.conf import settings
from django.db import transaction

RUN_JOB = "podium.run_job"
SWEEP = "podium.sweep"
PREPARE_DEMO = "podium.prepare_demo"
TICK = "podium.tick"
ADVANCE_NIGHT = "podium.advance_night"

logger = logging.getLogger(__name__)


@cache
def _client() -> Celery:
    # A person is waiting for the page, so a broker that is down gets one try.
    client = Celery("podium", set_as_current=False, fixups=[])
    options = {**settings.CELERY.get("broker_transport_options", {}), "max_retries": 0}
    client.conf.update(settings.CELERY, broker_transport_options=options)
    return client


def send(task: str, *arguments: int) -> bool:
    """Send a task by name, and say whether the broker took it."""
    try:
        with _client().connection_for_write() as connection:
            _client().send_task(task, arguments, connection=connection, retry=False, ignore_result=True)
    except Exception as error:  # each transport has errors of its own, and the workers' sweep makes up for them all
        logger.warning("The broker did not take %s: %s", task, error)
        return False
    return True


def ring(job_ids: Sequence[int]) -> None:
    """Tell the workers of queued jobs, once the transaction that queued them has committed."""
    transaction.on_commit(lambda: all(send(RUN_JOB, job_id) for job_id in job_ids))
