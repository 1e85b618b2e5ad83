"""Overlays, the twin without aids, precise orbits as references, overlaps of neighbours and antenna maps."""

import pytest

from odengine.formats.antex import read_antex
from tests.webapp.results import day_files, finish, finished, plots_of
from tests.webapp.samples import member_of
from webapp.archive.followup import follow_up
from webapp.archive.models import ArcOverlap
from webapp.jobs import lifecycle
from webapp.jobs.models import Job, Status
from webapp.library.models import File


def order(team, marker="TESTSAT", day="2024-03-01", **fields):
    observations, orbits = day_files(team, marker, day)
    return {"method": "realtime", "observations": observations.pk, "products": orbits.pk, **fields}


def test_one_button_runs_ppp_without_the_aids_and_overlays_both(pages, analyst):
    job = finished(analyst, "ppp", settings={"smooth": True}, scored=True)
    assert "Compare without the aids" in pages.get(job.get_absolute_url()).text
    address = pages.post(f"/jobs/{job.pk}/without-aids").url
    twin = Job.objects.first()
    assert twin.settings == {"smooth": True, "orbit_constraint": False, "clock_bridging": False}
    assert twin.files == job.files
    assert "when every run has finished" in pages.get(address).text
    assert pages.post(f"/jobs/{job.pk}/without-aids").url == address  # a second click makes no second job

    finish(twin, error=(0, 0.5, 0), scored=True)
    assert pages.get(address, headers={"HX-Request": "true"})["HX-Refresh"] == "true"
    answer = pages.get(address)
    curves = [(trace["name"], trace["yaxis"]) for trace in plots_of(answer)["Position"]]
    assert sorted(curves) == sorted(
        (name, axis) for name in (f"Job {job.pk}", f"Job {twin.pk}, no aids") for axis in ("y", "y2", "y3")
    )
    assert all(text in answer.text for text in ("5.0 cm", "50.0 cm", "orbit_constraint", "clock_bridging"))
    assert pages.post(f"/jobs/{twin.pk}/without-aids").status_code == 422


def test_an_overlay_names_what_it_cannot_show(pages, analyst, comparison):
    job = finished(analyst)
    lifecycle.cancel(Job.objects.all(), "test")
    for jobs, cause in (([job.pk], "2 to 8 runs, not 1"), ([job.pk, comparison.pk], "has no result")):
        answer = pages.get("/jobs/overlay", {"jobs": jobs})
        assert answer.status_code == 422 and cause in answer.text


def test_a_pod_result_is_a_reference_that_outlives_it(pages, analyst):
    precise = finished(analyst)
    orbit = pages.get(f"/jobs/{precise.pk}/outputs/orbit.sp3").getvalue()
    assert f'value="job-{precise.pk}"' in pages.get("/jobs/new").text
    pages.post("/jobs/new", order(analyst.team, reference=f"job-{precise.pk}"))
    pages.post("/delete", {"jobs": precise.pk})
    assert pages.get(f"/files/{Job.objects.get().reference.pk}").getvalue() == orbit


def test_a_reference_of_another_spacecraft_day_or_method_is_refused(pages, analyst):
    precise, replay = finished(analyst), finished(analyst, "realtime")

    def cause(**fields):
        return pages.post("/jobs/new", order(analyst.team, **fields)).context["form"].error

    assert "only a pod result can" in cause(reference=f"job-{replay.pk}")
    assert "from 2024-03-01 00:00 to 02:59" in cause(day="2024-03-05", reference=f"job-{precise.pk}")
    assert "orbit of TESTSAT, but the observations are of TWIN" in cause(marker="TWIN", reference=f"job-{precise.pk}")
    assert not File.objects.filter(role="reference").exists()

    pages.post("/jobs/new", order(analyst.team, reference=f"job-{precise.pk}"))
    exported = File.objects.get(role="reference")
    assert "is the orbit of TESTSAT" in cause(marker="TWIN", reference=exported.pk)
    proposed = pages.get("/jobs/new", {"observations": day_files(analyst.team, "TWIN")[0].pk}).context["form"]
    assert proposed.selection.reference is None


def test_a_replay_without_a_reference_is_scored_against_one_computed_for_it(pages, analyst):
    replay = finished(analyst, "realtime", settings={"mass": 480, "observable": "code"})
    assert "Compute a reference and score" in pages.get(replay.get_absolute_url()).text
    address = pages.post(f"/jobs/{replay.pk}/score").url
    assert pages.post(f"/jobs/{replay.pk}/score").url == address
    repeat, source, _ = Job.objects.all()
    assert (source.method, source.settings, source.files) == ("pod", {"mass": 480}, replay.files)
    follow_up()
    assert "Waiting for its reference" in pages.get(address).text

    source = finish(source)
    assert "about to be scored" in pages.post("/delete", {"jobs": source.pk}).text
    follow_up()
    follow_up()
    repeat.refresh_from_db()
    assert (repeat.status, repeat.settings, repeat.inputs.count()) == (Status.QUEUED, replay.settings, 3)
    assert repeat.reference.sha256 == source.result.outputs.get(name="orbit.sp3").sha256
    assert pages.post(f"/jobs/{source.pk}/score").status_code == 422


def test_the_computed_reference_takes_the_profiles_antenna_offset(pages, analyst):
    pages.post("/spacecraft/new", {"name": "TESTSAT", "set-antenna_offset": "0.414,0,0"})
    replay = finished(analyst, "realtime", settings={"antenna_offset": "0.451,0,0", "mass": 480})
    pages.post(f"/jobs/{replay.pk}/score")
    assert Job.objects.get(method="pod").settings == {"antenna_offset": [0.414, 0, 0], "mass": 480}


def test_the_repeat_fails_with_the_cause_if_its_reference_does(pages, analyst):
    replay = finished(analyst, "realtime")
    address = pages.post(f"/jobs/{replay.pk}/score").url
    lifecycle.give_up(lifecycle.claim(Job.objects.get(method="pod").pk, "test"), Status.FAILED, "too few epochs")
    follow_up()
    assert "its reference was not computed" in (text := pages.get(address).text) and "too few epochs" in text
    assert "Compute a reference and score" in pages.get(replay.get_absolute_url()).text


def test_neighbouring_arcs_are_compared_by_themselves(pages, scripts, analyst):
    finished(analyst, error=(1, 1, 1))  # superseded by the next
    earlier = finished(analyst, error=(0.03, 0, 0.04))
    finished(analyst, "ppp", start_hour=1)
    finished(analyst, marker="TWIN", start_hour=1)
    finished(member_of("Others", "outsider"), start_hour=1)
    finished(analyst, start_hour=12)
    follow_up()
    assert not ArcOverlap.objects.exists()

    later = finished(analyst, start_hour=2, error=(0, 0, 0))
    follow_up()
    follow_up()
    overlap = ArcOverlap.objects.get()
    assert (overlap.earlier, overlap.later) == (earlier, later)
    rms = scripts.get(f"/api/v1/jobs/{later.pk}").json()["overlaps"][0]["position_m"]
    expected = [0.03, 0, 0.04, 0.05 / 3**0.5, 0.05]
    assert [rms[key] for key in ("radial", "along", "cross", "rms_1d", "rms_3d")] == pytest.approx(expected, abs=1e-4)
    for job in (earlier, later):
        panel = (
            pages.get(job.get_absolute_url())
            .text.partition("Overlap with neighbouring arcs")[2]
            .partition("</table>")[0]
        )
        assert "2.9 cm" in panel and "5.0 cm" in panel
    trend = plots_of(pages.get("/spacecraft/trends?spacecraft=TESTSAT"))["Overlap with the arc before, 3D"]
    assert trend[0]["y"] == pytest.approx([0.05], rel=1e-3)
    assert "Overlap of two arcs" in pages.get(f"/jobs/overlaps/{overlap.pk}").text


def test_an_antenna_map_is_shown_saved_and_used_by_a_later_job(pages, analyst):
    jobs = [finished(analyst).pk, finished(analyst, start_hour=12).pk]
    assert "Phase centre variations" in plots_of(pages.get("/jobs/antenna-map", {"jobs": jobs}))
    assert not File.objects.filter(role="antenna").exists()
    address = pages.post("/jobs/antenna-map", {"jobs": jobs, "name": "OUR MAP"}).url
    file = File.objects.get(role="antenna")
    (antenna,) = read_antex(pages.get(f"/files/{file.pk}").getvalue(), file.name)
    assert antenna.type.split() == ["OUR", "MAP"]

    form = pages.get("/jobs/new", {"from": jobs[0], "map": file.pk}).context["form"]
    assert file in form.selection.files and form.texts == {"receiver_antenna": antenna.type}
    pages.post("/delete", {"jobs": jobs})
    assert "Phase centre variations" in plots_of(pages.get(address))
    assert file not in pages.get("/jobs/new").context["form"].selection.files
    pages.post("/jobs/new", order(analyst.team, **{"set-receiver_antenna": "our map"}))
    assert file in Job.objects.get().files


def test_a_map_of_unlike_runs_is_refused(pages, analyst):
    jobs = [finished(analyst).pk, finished(analyst, settings={"antenna_offset": "1,0,0"}).pk]
    answer = pages.post("/jobs/antenna-map", {"jobs": jobs})
    assert answer.status_code == 422 and "modelled alike" in answer.text
    assert not File.objects.filter(role="antenna").exists()
