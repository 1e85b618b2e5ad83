"""Schedules in the browser's forms and through the API."""

from datetime import time, timedelta

import pytest
from django.test import Client

from tests.schedules import samples
from tests.schedules.rig import FINAL
from tests.schedules.samples import DAY
from tests.webapp.samples import member_of
from webapp.jobs.models import Job, Result
from webapp.schedules.models import Night, Schedule

JSON = "application/json"


def form(rig, **fields):
    usual = {"time": "04:30", "look_back": "14", "least_tier": "rapid", "enabled": "on", "method": "realtime"}
    return {"spacecraft": rig.schedule.spacecraft_id, **usual, **fields}


def order(rig, **fields):
    return {"spacecraft": rig.schedule.spacecraft_id, "method": "realtime", **fields}


def test_a_schedule_is_made_and_edited_in_the_form(rig, pages):
    typed = {"set-observable": "code", "max_position_error_m": "0,25", "recipients": "a@podium.test; b@podium.test"}
    address = pages.post("/schedules/new", form(rig, **typed)).url
    made = Schedule.objects.last()
    assert (made.time, made.look_back, made.settings) == (time(4, 30), 14, {"observable": "code"})
    assert (made.max_position_error_m, made.recipients) == (0.25, ["a@podium.test", "b@podium.test"])
    assert "2024-03-15 at 04:30 UTC" in pages.get(address).text
    shown = pages.get(f"{address}/edit").text
    assert '<option value="code" selected>' in shown and 'value="a@podium.test, b@podium.test"' in shown
    pages.post(f"{address}/edit", form(rig, method="pod", enabled="", recipients=""))
    made.refresh_from_db()
    assert (made.method, made.settings, made.enabled, made.recipients) == ("pod", {}, False, [])


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"time": "25:00"}, "valid time"),
        ({"look_back": "0"}, "greater than or equal to 1"),
        ({"look_back": "400"}, "366"),
        ({"max_position_error_m": "nan"}, "Enter a number"),
        ({"recipients": "nobody"}, "nobody is not an e-mail address"),
        ({"set-antenna_offset": "high"}, "setting antenna_offset=high"),
        ({"spacecraft": "999"}, "valid choice"),
    ],
)
def test_a_mistake_is_named_and_the_form_keeps_what_was_typed(rig, pages, fields, cause):
    answer = pages.post("/schedules/new", form(rig, max_phase_residual_m="0.0123", **fields))
    assert answer.status_code == 422 and cause in answer.text and 'value="0.0123"' in answer.text
    assert Schedule.objects.count() == 1


def test_run_now_and_back_fill(rig, pages):
    run = f"{rig.schedule.get_absolute_url()}/run"
    assert "0 of 3 days" in pages.post(run, follow=True).text
    assert "0 of 2 days" in pages.post(run, {"first": "2007-03-21", "last": "2007-03-22"}, follow=True).text
    refused = pages.post(run, {"first": "yesterday", "last": "2007-03-22"})
    assert refused.status_code == 422 and "give the first and the last day" in refused.text
    assert Night.objects.count() == 2


def test_the_pages_show_what_supersedes_what_and_the_difference(rig, pages):
    rig.add_day()
    rig.night(report=True)
    rig.add_precise(FINAL)
    rig.night(raised_m=0.5, report=True)
    new, old = Job.objects.all()
    day = pages.get(new.revision.get_absolute_url()).text
    assert "50.0 cm 3D RMS" in day and f"against job {old.pk}" in day and FINAL in day
    assert "is superseded by" in pages.get(old.get_absolute_url()).text
    assert "The orbit moved by 50.0 cm" in pages.get(new.get_absolute_url()).text
    assert pages.get(f"{rig.schedule.get_absolute_url()}/days/2024-13-01").status_code == 404


def test_deleting_keeps_the_results_and_ends_the_waiting(rig, pages):
    rig.add_day()
    rig.add("later.rnx", samples.observations(DAY + timedelta(days=1)))
    rig.night()
    pages.post(f"{rig.schedule.get_absolute_url()}/delete")
    assert not Schedule.objects.exists() and Result.objects.count() == 1
    assert sorted(Job.objects.values_list("status", flat=True)) == ["cancelled", "succeeded"]


def test_the_api_does_what_the_pages_do(rig, scripts):
    made = scripts.post("/api/v1/schedules", order(rig, settings={"observable": "code"}, time="05:00"), JSON).json()
    address = f"/api/v1/schedules/{made['id']}"
    assert made["next_run"].startswith("2024-03-15T05:00") and scripts.get(address).json() == made
    assert scripts.put(address, order(rig, enabled=False), JSON).json()["next_run"] is None
    assert scripts.get("/api/v1/schedules?limit=1").json()["count"] == 2
    assert scripts.delete(address).status_code == 204

    address = f"/api/v1/schedules/{rig.schedule.pk}"
    rig.add_day()
    rig.night(Night.objects.get(pk=scripts.post(f"{address}/run").json()["id"]))
    rig.add_precise(FINAL)
    night = scripts.post(f"{address}/backfill", {"first": DAY, "last": DAY}, JSON).json()
    rig.night(Night.objects.get(pk=night["id"]), raised_m=0.5)
    assert scripts.get(f"{address}/nights/{night['id']}").json()["entries"][0]["outcome"] == "reprocessed"
    assert scripts.get(f"{address}/nights").json()["count"] == 2
    (day,) = scripts.get(f"{address}/days").json()["items"]
    new, old = day["revisions"]
    assert (day["current_job"], new["tier"], new["difference"]["job"]) == (new["job_id"], "final", old["job_id"])
    night = scripts.post(f"{address}/run").json()
    assert scripts.post(f"{address}/nights/{night['id']}/stop").json()["notes"][0]["text"] == "Stopped by analyst."


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"method": "maneuver"}, "follows one receiver"),
        ({"method": "magic"}, "no method 'magic'"),
        ({"settings": {"gravity": 1}}, "no setting 'gravity'"),
        ({"look_back": 10**20}, "look_back"),
        ({"time": "03:00+02:00"}, "in UTC"),
        ({"mirror": "anywhere"}, "mirror"),
    ],
)
def test_the_api_names_a_mistake(rig, scripts, fields, cause):
    answer = scripts.post("/api/v1/schedules", order(rig, **fields), JSON)
    assert answer.status_code == 422 and cause in answer.json()["detail"]


def test_another_team_sees_no_digest_and_cannot_use_the_spacecraft(rig):
    other = member_of("Others", "other")
    client = Client(headers={"Authorization": f"Bearer {other.issue_token()}"})
    client.force_login(other.user)
    assert "Leo" not in client.get("/").text + client.get("/schedules").text + client.get("/schedules/new").text
    assert client.post("/api/v1/schedules", order(rig), JSON).status_code == 404
    assert client.post("/schedules/new", form(rig)).status_code == 422
