"""A job's row decides, whatever the broker and the workers do."""

import pytest
from django.db import transaction
from django.utils import timezone

from webapp.jobs import doorbell, lifecycle
from webapp.jobs.models import Job, Result, Status


@pytest.fixture
def outputs(tmp_path):
    folder = tmp_path / "out"
    folder.mkdir()
    (folder / "summary.json").write_text('{"accuracy": {"position_3d_m": 0.2, "source": "overlap"}}')
    return folder


@pytest.fixture
def sent(monkeypatch):
    messages = []
    monkeypatch.setattr(doorbell, "send", lambda *message: messages.append(message) or True)
    return messages


def status():
    return Job.objects.get().status


def fall_silent():
    Job.objects.update(heartbeat=timezone.now() - 2 * lifecycle.HEARTBEAT_TIMEOUT)


def test_a_message_delivered_twice_claims_once(comparison):
    assert lifecycle.claim(comparison.pk, "one") == comparison
    assert lifecycle.claim(comparison.pk, "two") is None


def test_a_job_that_was_cancelled_stores_no_result(comparison, outputs):
    job = lifecycle.claim(comparison.pk, "one")
    lifecycle.cancel(Job.objects.all(), "analyst")
    assert not lifecycle.beat(job, 0.5, "")
    lifecycle.succeed(job, outputs)
    assert status() == Status.CANCELLED and not Result.objects.exists()


def test_a_result_is_neither_cancelled_nor_changed(comparison, outputs):
    lifecycle.succeed(lifecycle.claim(comparison.pk, "one"), outputs)
    lifecycle.cancel(Job.objects.all(), "analyst")
    assert status() == Status.SUCCEEDED
    with pytest.raises(TypeError, match="never changed"):
        Result.objects.get(position_error_m=0.2).save()


def test_a_silent_worker_loses_its_job_to_the_next(comparison, outputs):
    silent = lifecycle.claim(comparison.pk, "one")
    lifecycle.recover()
    assert status() == Status.RUNNING
    fall_silent()
    lifecycle.recover()
    successor = lifecycle.claim(comparison.pk, "two")
    lifecycle.succeed(silent, outputs)
    assert status() == Status.RUNNING
    lifecycle.succeed(successor, outputs)
    assert status() == Status.SUCCEEDED


def test_a_job_that_keeps_killing_its_worker_ends(comparison):
    for _ in range(lifecycle.MAX_LOSSES):
        assert lifecycle.claim(comparison.pk, "one")
        fall_silent()
        lifecycle.recover()
    assert status() == Status.ERRORED


def test_stopping_podium_is_not_held_against_a_job(comparison):
    for _ in range(lifecycle.MAX_LOSSES + 1):
        assert lifecycle.claim(comparison.pk, "ours")
        lifecycle.release("another")
        assert status() == Status.RUNNING
        lifecycle.release("ours")
    assert (status(), Job.objects.get().losses) == (Status.QUEUED, 0)


@pytest.mark.django_db(transaction=True)
def test_a_message_holds_an_id_and_is_sent_on_commit(sent):
    with transaction.atomic():
        doorbell.ring([7])
        assert sent == []
    assert sent == [(doorbell.RUN_JOB, 7)]


@pytest.mark.django_db(transaction=True)
def test_a_lost_message_is_sent_again(comparison, sent):
    Job.objects.update(rung=timezone.now() - 2 * lifecycle.RING_AGAIN_AFTER)
    lifecycle.ring_again()
    lifecycle.ring_again()
    assert sent == [(doorbell.RUN_JOB, comparison.pk)]
