import gzip

import pytest
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile

from tests.webapp.samples import member_of, orbit_product
from webapp.library.ingest import ingest
from webapp.library.models import File


@pytest.fixture
def orbits(tmp_path):
    return orbit_product(tmp_path / "orbits.sp3").read_bytes()


def upload(client, name, content):
    return client.post("/files", {"file": SimpleUploadedFile(name, content)})


def test_kind_and_span_come_from_the_content(pages, orbits):
    packed = gzip.compress(orbits)
    assert "GNSS orbits · 2024-03-10 00:00 to 05:45" in upload(pages, "notes.txt", packed).text
    download = pages.get(f"/files/{File.objects.get().pk}")
    assert download.getvalue() == packed
    assert download["Content-Disposition"] == 'attachment; filename="notes.txt"'


def test_the_same_contents_are_kept_once(pages, orbits):
    upload(pages, "first.sp3", orbits)
    assert "already in the library as first.sp3" in upload(pages, "second.sp3", orbits).text
    assert File.objects.count() == 1


def test_each_team_has_its_own_entry_for_the_same_contents(analyst, tmp_path):
    path = orbit_product(tmp_path / "orbits.sp3")
    ingest(analyst.team, "ours.sp3", path)
    theirs, new = ingest(member_of("Others", "outsider").team, "theirs.sp3", path)
    assert (theirs.name, new) == ("theirs.sp3", True)


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "empty"), (b"<!DOCTYPE html><html><body>Log in</body></html>", "web page"), (b"hello\n", "no known kind")],
)
def test_a_bad_file_is_named_with_its_cause_and_not_kept(pages, content, cause):
    answer = upload(pages, "product.sp3", content)
    assert answer.status_code == 422
    assert "product.sp3" in answer.context["outcomes"][0]["cause"]
    assert cause in answer.text
    assert not File.objects.exists()


def test_a_bad_file_costs_the_others_nothing(pages, orbits):
    pages.post("/files", {"file": [SimpleUploadedFile("bad", b"hello\n"), SimpleUploadedFile("good", orbits)]})
    assert File.objects.get().name == "good"


def test_a_file_beyond_the_limit_is_refused(pages, orbits, settings):
    settings.MAX_UPLOAD_BYTES = 100
    assert "large.sp3 is larger than the limit" in upload(pages, "large.sp3", orbits).text


def test_a_lost_file_is_named_and_uploading_it_again_restores_it(pages, orbits):
    upload(pages, "orbits.sp3", orbits)
    file = File.objects.get()
    default_storage.delete(f"{file.sha256[:2]}/{file.sha256}")
    answer = pages.get(f"/files/{file.pk}")
    assert answer.status_code == 410
    assert "orbits.sp3 is missing from the server" in answer.text
    upload(pages, "orbits.sp3", orbits)
    assert pages.get(f"/files/{file.pk}").getvalue() == orbits


def test_names_stay_text(pages, orbits):
    answers = [upload(pages, "<b onclick=x>.sp3", orbits), *map(pages.get, ("/", "/files", "/compare"))]
    for answer in answers:
        assert "&lt;b onclick=x&gt;.sp3" in answer.text
        assert "<b onclick" not in answer.text


def test_the_list_filters_by_kind_and_text(pages, library_day):
    assert list(pages.get("/files?kind=clock").context["page"]) == [library_day["clocks"]]
    assert list(pages.get("/files?search=leo a").context["page"]) == [library_day["observations"]]
    assert "No file matches" in pages.get("/files?search=nothing").text
