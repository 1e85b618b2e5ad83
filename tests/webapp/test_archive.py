"""Searching, notes, CSV, trends, bundles and deleting."""

import csv
import io
import json
import os
import re
import subprocess
import sys
import tomllib
import zipfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

import odengine
from odengine.methods.catalog import METHODS
from tests.webapp.results import finished, plots_of, row
from tests.webapp.samples import described, job_form, member_of, orbit_product
from webapp.archive.deletion import free_storage
from webapp.archive.notes import annotate
from webapp.jobs import lifecycle
from webapp.jobs.columns import result_columns
from webapp.jobs.models import Input, Job, Result, Status
from webapp.library.ingest import ingest
from webapp.library.models import Discard, File
from webapp.library.storage import fault_of, store
from webapp.studies.models import Study

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def rows(analyst):
    team = analyst.team
    found = {
        "plain": row(team, "2024-03-01"),
        "rapid": row(team, "2024-03-02", tier="rapid", verdict="poor"),
        "replay": row(team, "2024-03-03", method="realtime", spacecraft="LEO B"),
        "failed": row(team, "2024-02-27", Status.FAILED),
    }
    annotate(found["rapid"], analyst.user, "Solar storm at noon", ["Storm, review"])
    return found


@pytest.mark.parametrize(
    ("query", "names"),
    [
        ("", ["failed", "replay", "rapid", "plain"]),
        ("order=day", ["replay", "rapid", "plain", "failed"]),
        ("spacecraft=LEO B", ["replay"]),
        ("method=pod&status=succeeded", ["rapid", "plain"]),
        ("first_day=2024-03-01&last_day=2024-03-02", ["rapid", "plain"]),
        ("tier=rapid", ["rapid"]),
        ("verdict=good", ["replay", "plain"]),
        ("tag=Storm", ["rapid"]),
        ("search=noon revi", ["rapid"]),
        ("search=02-27", ["failed"]),
        ("search=%00%25", []),
    ],
)
def test_the_page_the_api_and_the_csv_find_the_same_jobs(pages, scripts, rows, query, names):
    wanted = [rows[name].pk for name in names]
    assert [job.pk for job in pages.get(f"/jobs?{query}").context["jobs"]] == wanted
    assert [job["id"] for job in scripts.get(f"/api/v1/jobs?{query}").json()["items"]] == wanted
    table = csv.DictReader(io.StringIO(pages.get(f"/jobs/table.csv?{query}").getvalue().decode("utf-8-sig")))
    assert [int(line["id"]) for line in table] == wanted


def test_a_bad_filter_is_named_not_ignored(pages):
    for address in ("/jobs", "/jobs/table.csv", "/spacecraft/trends"):
        answer = pages.get(address, {"first_day": "2024-02-30"})
        assert answer.status_code == 422 and "First day" in answer.text


def test_lists_and_trends_take_as_many_queries_for_many_results_as_for_few(pages, scripts, analyst, rows):
    def counts():
        for address in ("/jobs", "/spacecraft", "/spacecraft/trends?spacecraft=LEO A", "/api/v1/jobs"):
            with CaptureQueriesContext(connection) as queries:
                assert (scripts if "api" in address else pages).get(address).status_code == 200
            yield len(queries)

    list(counts())  # the token's first use is noted
    few = list(counts())
    for day in range(1, 30):
        annotate(
            row(analyst.team, f"2024-04-{day:02}", spacecraft=f"LEO {'AB'[day % 2]}"), analyst.user, "note", ["tag"]
        )
    assert list(counts()) == few


def test_a_note_and_tags_are_replaced_and_a_refused_one_is_not_lost(pages, rows):
    address = rows["failed"].get_absolute_url()
    pages.post(f"{address}/note", {"note": "Receiver reset", "tags": "One, two, one"})
    refused = pages.post(f"{address}/note", {"note": "A long thought", "tags": "x" * 41})
    assert refused.status_code == 422 and "A long thought" in refused.text
    shown = pages.get(address).context
    assert (shown["note"], shown["tags"]) == ("Receiver reset", ["one", "two"])
    pages.post(f"{address}/note", {"note": " ", "tags": "two"})
    assert (pages.get(address).context["note"], pages.get(address).context["tags"]) == ("", ["two"])


def test_trends_show_each_days_newest_result_and_the_calendar_its_state(pages, scripts, analyst, rows):
    row(analyst.team, "2024-03-01", error_m=0.02)
    row(analyst.team, "2024-03-01", error_m=9.0, trigger="contrast", verdict="poor")
    row(analyst.team, "2024-03-01", Status.FAILED)
    row(analyst.team, "2024-03-04", Status.WAITING)
    row(analyst.team, "2023-12-31", error_m=0.07)
    described(analyst.team, "later.obs", "observation", "2024-03-05", marker="leo_a")
    (points,) = plots_of(pages.get("/spacecraft/trends?spacecraft=LEO A"))["Position error, 3D"]
    assert [f"{datetime.fromtimestamp(time / 1000, UTC):%m-%d}" for time in points["x"]] == ["03-01", "03-02"]
    assert points["y"] == pytest.approx([0.02, 0.05], rel=1e-3)
    (points,) = plots_of(pages.get("/spacecraft/trends?spacecraft=LEO A&year=all&tier=final"))["Position error, 3D"]
    assert points["y"] == pytest.approx([0.07, 0.02], rel=1e-3)
    days = scripts.get("/api/v1/archive/calendar?spacecraft=LEO A&year=2024").json()
    assert len(days) == 366
    assert {day["day"][5:]: day["state"] for day in days if day["state"]} == {
        "02-27": "failed",
        "03-01": "good",
        "03-02": "poor",
        "03-04": "pending",
        "03-05": "observed",
    }


def test_trends_label_each_point_with_its_tier_and_tell_simulated_ones(pages, analyst):
    row(analyst.team, "2024-03-01", tier="rapid")
    row(analyst.team, "2024-03-02", simulated=True)
    (points,) = plots_of(pages.get("/spacecraft/trends?spacecraft=LEO A"))["Position error, 3D"]
    assert points["meta"]["labels"]["names"] == ["final, simulated", "rapid"]
    assert "there are no trends" in pages.get("/spacecraft/trends?spacecraft=LEO A&year=2023").text


def test_a_list_marks_an_accuracy_that_is_estimated_or_only_a_bound(pages, analyst):
    for source, bound in (("reference", False), ("overlap", False), ("overlap", True)):
        job = Job.objects.create(team=analyst.team, method="pod", status="succeeded")
        summary = {"accuracy": {"position_3d_m": 0.012, "source": source, "lower_bound": bound}}
        Result.objects.create(job=job, summary=summary, **result_columns(summary))
    assert re.findall(r">([^>]*1\.2 cm)<", pages.get("/jobs").text) == ["≥ 1.2 cm", "≈ 1.2 cm", "1.2 cm"]


def test_residuals_reach_the_trends(pages, analyst):
    job = finished(analyst)
    plots, residuals = plots_of(pages.get("/spacecraft/trends?spacecraft=TESTSAT")), job.result.summary["residuals"]
    assert plots["Phase or GRAPHIC residuals"][0]["y"] == pytest.approx([residuals["phase"]["rms_m"]], rel=1e-3)
    assert plots["Code residuals"][0]["y"] == pytest.approx([residuals["code"]["rms_m"]], rel=1e-3)


def test_a_result_with_no_accuracy_or_orbit_is_listed_everywhere(pages, scripts, analyst):
    job = Job.objects.create(
        team=analyst.team, method="maneuver", status="succeeded", spacecraft="YAR2", day="2016-01-05"
    )
    summary = {"spacecraft": "", "accuracy": None, "burns": [], "verdict": {"level": "good"}}
    Result.objects.create(job=job, summary=summary, **result_columns(summary))
    for address in ("/", "/jobs"):
        text = pages.get(address).text
        assert job.get_absolute_url() in text and "None" not in text.replace(">None<", "")
    assert 'title="2016-01-05: good"' in pages.get("/spacecraft/trends?spacecraft=YAR2").text
    assert scripts.get("/api/v1/jobs").json()["items"][0]["position_error_m"] is None


def test_a_manoeuvre_search_is_neither_overlaid_nor_mapped(pages, analyst):
    search, orbit = row(analyst.team, "2016-01-05", method="maneuver"), finished(analyst)
    for address in ("/jobs/overlay", "/jobs/antenna-map"):
        answer = pages.get(address, {"jobs": [orbit.pk, search.pk]})
        assert answer.status_code == 422 and f"job {search.pk} is a search for manoeuvres" in answer.text


def test_text_from_files_and_users_stays_text(pages, analyst):
    job = finished(analyst, marker=MARKUP)
    annotate(job, analyst.user, f"=1+1 {MARKUP}", [MARKUP, "@sum"])
    pages.post("/spacecraft/new", {"name": MARKUP})
    addresses = ["/", "/jobs", "/spacecraft", "/files/coverage", job.get_absolute_url(), f"/delete?jobs={job.pk}"]
    for answer in (*map(pages.get, addresses), pages.get("/spacecraft/trends", {"spacecraft": MARKUP})):
        assert "&lt;img src=x" in answer.text and "<img src=x" not in answer.text
    (line,) = csv.DictReader(io.StringIO(pages.get("/jobs/table.csv").getvalue().decode("utf-8-sig")))
    assert (line["note"], line["spacecraft"]) == (f"'=1+1 {MARKUP}", MARKUP)


def test_a_name_cannot_add_a_header_or_choose_a_path(pages, analyst, tmp_path):
    names = ['../../a"\r\nX-Added: 1; $(touch b).sp3', "same.sp3", "SAME.sp3"]
    job = row(analyst.team, "2024-03-01", Status.FAILED, spacecraft='../"\n')
    for index, name in enumerate(names):
        file = ingest(analyst.team, name, orbit_product(tmp_path / "orbits", index))[0]
        Input.objects.create(job=job, file=file)
    header = pages.get(f"/files/{job.files[0].pk}")["Content-Disposition"]
    assert re.fullmatch(r"attachment; filename\*=utf-8''[\w%.-]+", header)
    answer = pages.get(f"/jobs/{job.pk}/bundle")
    assert answer["Content-Disposition"] == f'attachment; filename="2024-03-01-pod-job{job.pk}.zip"'
    members = [name for name in zipfile.ZipFile(io.BytesIO(answer.getvalue())).namelist() if "inputs" in name]
    assert len({name.lower() for name in members}) == 3
    assert all(re.fullmatch(r"[\w-]+/inputs/[\w][\w.+-]*", name) for name in members)


def test_a_bundles_command_gives_the_result_again(pages, comparison, tmp_path):
    zipfile.ZipFile(io.BytesIO(pages.get(f"/jobs/{comparison.pk}/bundle").getvalue())).extractall(tmp_path / "bundle")
    (script,) = tmp_path.glob("bundle/*/reproduce.sh")
    command = tmp_path / "odengine"
    command.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m odengine "$@"\n')
    command.chmod(0o755)
    places = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "PYTHONPATH": str(Path(odengine.__file__).parents[1])}
    subprocess.run(["sh", script], env=os.environ | places, check=True, capture_output=True)
    summary = json.loads((script.parent / "result" / "summary.json").read_text())
    assert [file["sha256"] for file in summary["inputs"]] == [file.sha256 for file in comparison.files]


def test_a_bundles_settings_are_the_jobs(pages, analyst, comparison):
    chosen = {"preset": "graphic-reference", "observable": None, "periodic_sigma": 1e-9, "receiver_antenna": 'é"\\'}
    job = row(analyst.team, "2024-03-01", settings=chosen | {"antenna_offset": [0.4, 0.0, 0.0], "relativity": False})
    Input.objects.create(job=job, file=comparison.files[0])
    Input.objects.create(job=job, file=comparison.files[1], is_reference=True)
    bundle = zipfile.ZipFile(io.BytesIO(pages.get(f"/jobs/{job.pk}/bundle").getvalue()))
    texts = {Path(name).name: bundle.read(name).decode() for name in bundle.namelist()}
    assert METHODS["pod"].configure(tomllib.loads(texts["settings.toml"])) == METHODS["pod"].configure(job.settings)
    assert "odengine pod inputs/raised.sp3 --reference inputs/plain.sp3 --config settings.toml" in texts["reproduce.sh"]


def test_nothing_is_deleted_while_anything_asked_for_is_needed(pages, analyst, comparison):
    used, spare = comparison.files[0], described(analyst.team, "spare.sp3", "orbit")
    assert list(pages.get("/files?unused=yes").context["page"]) == [spare]
    answer = pages.post("/delete", {"files": [spare.pk, used.pk]})
    assert answer.status_code == 409 and f"raised.sp3 is an input of job {comparison.pk}" in answer.text
    assert "cancel it first" in pages.post("/delete", {"jobs": comparison.pk}).text
    lifecycle.cancel(Job.objects.all(), "test")
    assert "Delete for good?" in pages.get("/delete", {"jobs": comparison.pk}).text
    assert (Job.objects.count(), File.objects.count()) == (1, 3)
    pages.post("/delete", {"jobs": comparison.pk})
    pages.post("/delete", {"files": [spare.pk, used.pk]})
    assert (Job.objects.count(), File.objects.get().name) == (0, "plain.sp3")


def test_a_study_goes_whole_and_only_once_it_has_ended(pages, library_day):
    address = pages.post("/studies/new", job_form(library_day, vary="gravity_degree", values="10, 20")).url
    study = {"studies": Study.objects.get().pk}
    assert "cancel it first" in pages.post("/delete", study).text
    pages.post(f"{address}/cancel")
    assert "delete the study instead" in pages.post("/delete", {"jobs": Job.objects.first().pk}).text
    pages.post("/delete", study)
    assert (Study.objects.count(), Job.objects.count(), File.objects.count()) == (0, 0, 5)


def test_contents_leave_the_storage_later_and_only_if_nothing_has_them(pages, analyst, tmp_path):
    paths = [orbit_product(tmp_path / f"{index}.sp3", 100 + index) for index in range(3)]
    alone, shared, arriving = files = [ingest(analyst.team, path.name, path)[0] for path in paths]
    ingest(member_of("Others", "outsider").team, "theirs.sp3", paths[1])
    job = finished(analyst, error=(0.5, 0.25, 0.125))
    orbit = job.result.outputs.get(name="orbit.sp3")
    pages.post("/delete", {"files": [file.pk for file in files], "jobs": job.pk})
    free_storage()
    assert not fault_of(alone.sha256)
    Discard.objects.update(time=timezone.now() - timedelta(days=1))
    store(paths[2])  # an upload whose row is not written yet
    free_storage()
    assert [fault_of(entry.sha256) for entry in (alone, orbit, shared, arriving)] == ["missing", "missing", "", ""]


def test_the_library_shows_what_each_day_lacks(scripts, pages, analyst, library_day):
    described(analyst.team, "next.obs", "observation", "2024-03-11", marker="LEO A")
    described(analyst.team, "igr23051.sp3", "orbit", "2024-03-11", last="2024-03-11T12:00:00")
    first, second = scripts.get("/api/v1/files/coverage?first_day=2024-03-01&last_day=2024-03-31").json()
    assert (first["day"], first["missing"]) == ("2024-03-10", [])
    assert second["missing"] == ["precise orbits", "clock file"]
    assert [(cover["about"], cover["share"]) for cover in second["covers"] if cover["files"]] == [
        ("LEO A", 1),
        ("rapid", 0.5),
    ]
    assert "precise orbits, clock file" in pages.get("/files/coverage").text
    assert len(pages.get("/files?day=2024-03-11").context["page"]) == 2
