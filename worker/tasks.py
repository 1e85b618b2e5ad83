"""What the messages ask for. Any of them may arrive twice or never."""

from celery import Task

from webapp.accounts.models import Team
from webapp.archive.followup import follow_up
from webapp.demo import queue_demo
from webapp.jobs import doorbell, lifecycle
from worker.celery import app
from worker.execute import execute
from worker.scratch import clear_scratch


@app.task(name=doorbell.RUN_JOB, bind=True)
def run_job(task: Task, job_id: int) -> None:
    lifecycle.recover()  # here too, because a sweep may be far behind a study's messages
    while job := lifecycle.claim(job_id, task.request.hostname or ""):
        execute(job)
        follow_up()


@app.task(name=doorbell.SWEEP)
def sweep() -> None:
    lifecycle.recover()
    lifecycle.ring_again()
    follow_up()
    clear_scratch()


@app.task(name=doorbell.TICK)
def tick() -> None:
    pass


@app.task(name=doorbell.PREPARE_DEMO)
def prepare_demo(team_id: int) -> None:
    queue_demo(Team.objects.get(pk=team_id))
