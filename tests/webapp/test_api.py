import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from odengine.methods.catalog import METHODS
from tests.webapp.samples import orbit_product
from webapp.jobs import lifecycle
from webapp.jobs.models import Job
from worker.execute import execute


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
