"""Requests past the service's limits are refused before any file is read, and real use lies below them."""

import pytest

from odengine.errors import InputError
from tests.webapp.samples import described
from webapp.jobs.models import Job, Trigger
from webapp.jobs.submit import submit


def queue(analyst, files, method="realtime", trigger=Trigger.API):
    return submit(analyst.team, analyst.user, trigger, method, files, None, {})


def test_stations(analyst, library_day, settings):
    settings.MAX_STATIONS = 2
    stations = [described(analyst.team, f"{name}.rnx", "observation", marker=name) for name in ("A", "B", "C")]
    assert queue(analyst, [*stations[:2], library_day["orbits"]], "maneuver").status == "queued"
    with pytest.raises(InputError, match="of 3 stations; a job may have 2"):
        queue(analyst, [*stations, library_day["orbits"]], "maneuver")


def test_arc_length(analyst, library_day):
    tenth, eleventh = (
        described(analyst.team, day, "observation", day, marker="LEO A") for day in ("2024-03-19", "2024-03-20")
    )
    first_day = [library_day["observations"], library_day["orbits"]]
    assert queue(analyst, [*first_day, tenth]).status == "queued"
    with pytest.raises(InputError, match="2024-03-10 00:00 to 2024-03-20 23:59; a job may span 10 days"):
        queue(analyst, [*first_day, eleventh])


def test_batches_leave_room_for_a_persons_job(analyst, library_day, settings):
    settings.MAX_PENDING_JOBS = 10
    files = [library_day["observations"], library_day["orbits"]]
    for _ in range(9):
        queue(analyst, files, trigger=Trigger.STUDY)
    with pytest.raises(InputError, match="10 unfinished jobs, 9 of them from studies"):
        queue(analyst, files, trigger=Trigger.STUDY)
    queue(analyst, files)
    with pytest.raises(InputError, match="10 unfinished jobs; wait"):
        queue(analyst, files)
    assert Job.objects.count() == 10
