import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from odengine.methods.catalog import METHODS
from tests.webapp.results import day_files, finish, finished
from tests.webapp.samples import client_of, member_of, orbit_product
from webapp.jobs import lifecycle
from webapp.jobs.models import Job
from worker.execute import execute

MANUAL = Path(__file__).parents[2] / "docs" / "api.md"


def order(client, day, **changes):
    files = [day["observations"].pk, day["orbits"].pk]
    body = {"method": "realtime", "files": files, "reference": None, "settings": {}} | changes
    return client.post("/api/v1/jobs", body, "application/json")


def test_only_a_valid_token_of_an_active_user_is_let_in(client, pages, scripts, analyst):
    assert client.get("/api/v1/jobs/1").status_code == 401
    assert pages.get("/api/v1/jobs/1").status_code == 401
    assert client.get("/api/v1/jobs/1", headers={"Authorization": "Bearer guess"}).status_code == 401
    assert scripts.get("/api/v1/jobs/1").status_code == 404
    analyst.user.is_active = False
    analyst.user.save()
    assert scripts.get("/api/v1/jobs/1").status_code == 401


def test_an_upload_answers_its_description_and_one_id_for_one_content(scripts, tmp_path):
    content = orbit_product(tmp_path / "orbits").read_bytes()
    first, second = (scripts.post("/api/v1/files", {"file": SimpleUploadedFile(name, content)}).json() for name in "ab")
    assert (first["kind"], first["epochs"], first["satellites"]) == ("orbit", 24, 2)
    assert first["id"] == second["id"]


def test_a_bad_upload_is_named(scripts):
    answer = scripts.post("/api/v1/files", {"file": SimpleUploadedFile("notes.txt", b"hello\n")})
    assert (answer.status_code, answer.json()["detail"][:9]) == (422, "notes.txt")
    assert scripts.post("/api/v1/files").json() == {"detail": "file: Field required"}


def test_a_job_is_queued_with_checked_settings(scripts, library_day):
    reference = library_day["reference"].pk
    job = order(scripts, library_day, reference=reference, settings={"antenna_offset": "0.451,0,0"}).json()
    assert (job["status"], job["reference"]) == ("queued", reference)
    assert job["settings"] == {"antenna_offset": [0.451, 0, 0]}
    assert scripts.get(f"/api/v1/jobs/{job['id']}").json() == job
    assert scripts.get(f"/api/v1/jobs/{job['id']}/outputs/orbit.sp3").status_code == 404


@pytest.mark.parametrize(
    ("changes", "status", "cause"),
    [
        ({"method": "magic"}, 422, "there is no method 'magic'"),
        ({"settings": {"gravity_degre": 4}}, 422, "did you mean gravity_degree?"),
        ({"settings": {"preset": ["x"]}}, 422, "has no preset"),
        ({"files": []}, 422, "choose the files"),
        ({"files": "all"}, 422, "files: "),
        ({"files": [10**30]}, 422, "files.0: "),
        ({"files": [999999]}, 404, "there is no file 999999"),
    ],
)
def test_a_bad_order_gets_its_cause_and_queues_nothing(scripts, library_day, changes, status, cause):
    answer = order(scripts, library_day, **changes)
    assert answer.status_code == status
    assert cause in answer.json()["detail"]
    assert not Job.objects.exists()


def test_the_reference_must_be_an_orbit(scripts, library_day):
    assert "final.clk cannot be the reference" in order(scripts, library_day, reference=library_day["clocks"].pk).text


@pytest.mark.django_db(transaction=True)
def test_a_finished_job_lists_outputs_that_download(scripts, comparison):
    execute(lifecycle.claim(comparison.pk, "test"))
    address = f"/api/v1/jobs/{comparison.pk}"
    job = scripts.get(address).json()
    assert sorted(job["outputs"]) == sorted(job["summary"]["outputs"])
    assert json.loads(scripts.get(f"{address}/outputs/summary.json").getvalue()) == job["summary"]
    assert scripts.get(f"{address}/outputs/report.html")["Content-Disposition"].startswith("attachment")


def test_the_schema_holds_every_methods_settings_and_its_page_is_local(client):
    request = client.get("/api/v1/openapi.json").json()["components"]["schemas"]["JobRequest"]["properties"]
    documented = {schema["title"]: schema["properties"].keys() - {"preset"} for schema in request["settings"]["anyOf"]}
    assert documented == {name: set(method.settings.model_fields) for name, method in METHODS.items()}
    assert "://" not in client.get("/api/v1/docs").text


def call(client, method, path, body=None):
    return getattr(client, method)(f"/api/v1/{path}", body or {}, "application/json")


def test_lists_come_in_pages(scripts, library_day):
    page = scripts.get("/api/v1/files?limit=2&offset=1").json()
    assert (page["count"], [file["name"] for file in page["items"]]) == (5, ["igs20.atx", "final.clk"])
    assert scripts.get("/api/v1/files?kind=clock&day=2024-03-10&unused=true").json()["count"] == 1
    assert "limit" in scripts.get("/api/v1/files?limit=501").json()["detail"]


def test_a_job_is_annotated_cancelled_and_deleted_and_then_its_file(scripts, library_day):
    job, file = f"jobs/{order(scripts, library_day).json()['id']}", f"files/{library_day['orbits'].pk}"
    call(scripts, "patch", job, {"note": "Trial", "tags": ["b", "A"]})
    assert [call(scripts, "patch", job, {"note": "Second"}).json()[key] for key in ("note", "tags")] == [
        "Second",
        ["a", "b"],
    ]
    assert [call(scripts, "delete", path).status_code for path in (job, file)] == [422, 422]
    assert call(scripts, "post", f"{job}/cancel").json()["log"][0].endswith("Cancelled by analyst")
    assert [call(scripts, "delete", path).status_code for path in (job, file, file)] == [204, 204, 404]


def test_a_study_from_order_to_report(scripts, analyst):
    body = {"method": "realtime", "files": [file.pk for file in day_files(analyst.team)], "settings": {"mass": 480}}
    assert "gravity_degree=9000" in call(scripts, "post", "studies", body | {"vary": {"gravity_degree": [9000]}}).text
    vary = {"antenna_offset": [[0.4, 0, 0]], "gravity_degree": "10:20:10"}
    study = call(scripts, "post", "studies", body | {"vary": vary}).json()
    assert [run["job"]["settings"] for run in study["runs"]] == [
        {"mass": 480, "antenna_offset": [0.4, 0, 0], "gravity_degree": degree} for degree in (10, 20)
    ]
    address = f"/api/v1/studies/{study['id']}"
    assert scripts.get(f"{address}/report").status_code == 422
    for job in Job.objects.all():
        finish(job, scored=True)
    assert scripts.get("/api/v1/studies").json()["items"][0]["status"] == "succeeded"
    assert scripts.get(address).json()["runs"][0]["job"]["position_error_m"] == pytest.approx(0.05, abs=1e-4)
    assert "5.0 cm" in scripts.get(f"{address}/report").text
    assert scripts.delete(address).status_code == 204 and not Job.objects.exists()


def test_a_product_check_keeps_its_order(scripts, library_day):
    files = [library_day["clocks"].pk, library_day["orbits"].pk]
    job = call(scripts, "post", "checks", {"files": files}).json()
    assert (job["method"], job["files"]) == ("compare", files)
    assert "different" in call(scripts, "post", "checks", {"files": files[:1] * 2}).text


def test_results_are_overlaid_mapped_and_used_as_references(scripts, analyst):
    precise, kinematic = finished(analyst), finished(analyst, "ppp", error=(0, 0, 0))
    assert (
        f"Less Job {precise.pk}, pod"
        in scripts.get(f"/api/v1/archive/overlay?jobs={precise.pk}&jobs={kinematic.pk}").text
    )
    made = call(scripts, "post", "antenna-maps", {"jobs": [precise.pk], "name": "MAP"}).json()
    assert (made["file"]["receivers"], made["summary"]["name"]) == (["MAP"], "MAP")
    body = {"method": "ppp", "files": [file.pk for file in precise.files], "reference_job": precise.pk}
    reference = call(scripts, "post", "jobs", body).json()["reference"]
    assert scripts.get(f"/api/v1/files/{reference}/content").getvalue().startswith(b"#d")
    assert call(scripts, "post", f"jobs/{kinematic.pk}/without-aids").json()["settings"]["clock_bridging"] is False
    assert call(scripts, "post", f"jobs/{kinematic.pk}/score").json()["status"] == "waiting"
    points = scripts.get("/api/v1/archive/trends?spacecraft=TESTSAT").json()["items"]
    assert [point["job"] for point in points] == [precise.pk, kinematic.pk]


def test_a_profile_serves_later_orders(scripts, library_day):
    profile = call(scripts, "post", "spacecraft", {"name": "LEO-A", "properties": {"mass": "480"}}).json()
    assert order(scripts, library_day).json()["settings"] == {"mass": 480}
    assert order(scripts, library_day, profile=False).json()["settings"] == {}
    address = f"spacecraft/{profile['id']}"
    assert "no property" in call(scripts, "put", address, {"name": "LEO-A", "properties": {"drag": "none"}}).text
    assert "no method" in call(scripts, "put", address, {"name": "LEO-A", "preferred": {"magic": {"mass": 1}}}).text
    assert scripts.get("/api/v1/spacecraft").json()["items"] == [profile]


def test_an_admin_manages_the_team(analyst, client):
    admin = client_of(member_of("Dynamics", "admin", "admin"))
    invitation = call(admin, "post", "invitations", {"role": "viewer"}).json()
    assert "as viewer" in client.get(invitation["link"]).text
    assert admin.get("/api/v1/invitations").json()["items"] == [invitation | {"link": None}]
    assert call(admin, "patch", f"members/{analyst.pk}", {"role": "viewer"}).json()["role"] == "viewer"
    token = call(admin, "post", "tokens", {"name": "second"}).json()
    header = {"Authorization": f"Bearer {token['token']}"}
    assert client.get("/api/v1/members", headers=header).json()["count"] == 2
    call(admin, "delete", f"tokens/{token['id']}")
    assert client.get("/api/v1/members", headers=header).status_code == 401


def test_the_manual_lists_every_route(client):
    manual = MANUAL.read_text()
    paths = client.get("/api/v1/openapi.json").json()["paths"]
    routes = [re.sub(r"{(\w+)}", lambda found: found[1].upper(), path.removeprefix("/api/v1")) for path in paths]
    assert [route for route in routes if f" {route}`" not in manual] == []


def test_the_documented_script_uploads_waits_and_downloads(service, demo_files, tmp_path):
    (tmp_path / "script.py").write_text(re.search(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)[1])
    service.start().add_user()
    environment = os.environ | {"PODIUM_URL": service.address, "PODIUM_TOKEN": service.token, "no_proxy": "127.0.0.1"}

    def run(*files):
        command = [sys.executable, "script.py", "realtime", *files]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

    done = run(*demo_files[0], demo_files[1])
    assert done.returncode == 0, done.stderr
    (folder,) = tmp_path.glob("job-*")
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["simulated"] and summary["accuracy"]["source"] == "reference"
    assert sorted(path.name for path in folder.iterdir()) == sorted(summary["outputs"])
    refused = run(demo_files[1])
    assert refused.returncode == 1 and "no observations are chosen" in refused.stderr


def test_an_unknown_route_and_a_fault_of_ours_answer_a_script_in_json(scripts, pages, monkeypatch):
    answer = scripts.get("/api/v1/jobs/first")
    assert answer.status_code == 404 and "no such route" in answer.json()["detail"]
    assert "There is nothing at this address" in pages.get("/jobs/first").text

    monkeypatch.setattr("webapp.archive.search.Search.jobs", lambda *_: 1 / 0)
    scripts.raise_request_exception = pages.raise_request_exception = False
    answer, page = scripts.get("/api/v1/jobs"), pages.get("/jobs")
    assert answer.status_code == 500 and "fault in Podium" in answer.json()["detail"]
    assert page.status_code == 500 and "<h1>Podium failed</h1>" in page.text
