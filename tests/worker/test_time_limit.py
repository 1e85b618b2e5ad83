"""A job that runs too long, on a service of its own with a short limit."""

from tests.worker.drills import DrillService
from tests.worker.service import living_processes, wait_for


def test_a_job_is_stopped_at_the_time_limit_whether_it_listens_or_not(tmp_path):
    variables = {"PODIUM_MAX_JOB_SECONDS": "1", "PODIUM_WORKER_PROCESSES": "3"}
    with DrillService(tmp_path, **variables) as site:
        site.start().stock()
        (listening, _), (deaf, deaf_gate), (stuck, stuck_gate) = map(site.drill, ("finish", "deaf", "spin"))
        for number in (listening, deaf, stuck):
            job = site.ended(number)
            assert job["status"] == "failed" and "time limit of 1 s" in job["error"]
        processes = {deaf_gate.reached(), stuck_gate.reached()}
        wait_for(lambda: not processes & living_processes().keys())
