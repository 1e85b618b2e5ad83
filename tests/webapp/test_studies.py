import pytest

from odengine.errors import InputError
from odengine.methods.catalog import METHODS
from tests.webapp.samples import job_form
from webapp.jobs import lifecycle
from webapp.jobs.models import Job, Status
from webapp.studies.models import Study
from webapp.studies.plan import RECIPES, expand, plan

REALTIME = METHODS["realtime"]
GRID = {"vary": ["gravity_degree", "noise_set"], "values": ["10:30:10", "M1, M2"]}


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("5, 10,20", ["5", "10", "20"]),
        ("2:4, 70", ["2", "3", "4", "70"]),
        ("0.1:0.3:0.1", ["0.1", "0.2", "0.3"]),
        ("2016-01-05T09:09:00,09:29:30;", ["2016-01-05T09:09:00,09:29:30"]),
        ("0.4,0,0; 0.5,0,0", ["0.4,0,0", "0.5,0,0"]),
    ],
)
def test_lists_and_ranges(text, values):
    assert expand("setting", text) == values


@pytest.mark.parametrize(
    ("axes", "cause"),
    [
        ([], "choose one setting"),
        ([("gravity_degree", "5, 6")] * 2, "two different"),
        ([("gravity_degree", " ")], "give the values"),
        ([("gravity_degree", "9:5")], "must ascend"),
        ([("gravity_degree", "a:b")], "not a range"),
        ([("gravity_degree", "2:1e30")], "limit of 200"),
        ([("gravity_degree", "2:100"), ("noise_set", "M1, M2, M3")], "297 runs"),
        ([("gravity_degree", "10, 9000")], "gravity_degree=9000"),
        ([("gravity_degree", "10, 10")], "two different values"),
    ],
)
def test_a_bad_plan_gets_its_cause(axes, cause):
    with pytest.raises(InputError, match=cause):
        plan(REALTIME, {}, axes)


def test_the_recipes_are_the_papers_studies():
    assert len(plan(REALTIME, {}, RECIPES["gravity"].axes)) == 20 * 4
    assert [run.choices for run in plan(REALTIME, {}, RECIPES["systems"].axes)] == [
        {"systems": "C"},
        {"systems": "G"},
        {"systems": "GC", "beidou_geo": False},
        {"systems": "all"},
    ]


def test_a_study_fans_out_into_jobs_that_stay_off_the_list(pages, library_day):
    address = pages.post("/studies/new", job_form(library_day, **GRID, **{"set-antenna_offset": "1,0,0"})).url
    assert [run.job.settings for run in Study.objects.get().runs.all()] == [
        {"antenna_offset": [1, 0, 0], "gravity_degree": degree, "noise_set": noise}
        for degree in (10, 20, 30)
        for noise in ("M1", "M2")
    ]
    assert "0 of 6 runs" in pages.get(address).text
    assert not pages.get("/jobs").context["page"]

    again = pages.get(f"/studies/new?study={Study.objects.get().pk}").context
    assert [axis["text"] for axis in again["axes"]] == GRID["values"]
    assert again["form"].texts == {"antenna_offset": "1, 0, 0"}


def test_a_study_is_queued_whole_or_not_at_all(pages, library_day, settings):
    settings.MAX_PENDING_JOBS = 4
    answer = pages.post("/studies/new", job_form(library_day, **GRID))
    assert answer.status_code == 422 and 'value="10:30:10"' in answer.text
    assert not Job.objects.exists() and not Study.objects.exists()


def test_a_persons_job_overtakes_a_study(pages, library_day):
    pages.post("/studies/new", job_form(library_day, **GRID))
    first_run = Job.objects.earliest("id")
    address = pages.post("/jobs/new", job_form(library_day)).url
    assert lifecycle.claim(first_run.pk, "test").get_absolute_url() == address
    assert lifecycle.claim(first_run.pk, "test") == first_run


def test_cancelling_a_study_ends_its_unfinished_runs_and_shows_causes(pages, library_day):
    address = pages.post("/studies/new", job_form(library_day, **GRID)).url
    lifecycle.give_up(lifecycle.claim(Job.objects.earliest("id").pk, "test"), Status.FAILED, "too few satellites")
    pages.post(f"{address}/cancel")
    assert sorted(Job.objects.values_list("status", flat=True)) == [Status.CANCELLED] * 5 + [Status.FAILED]
    assert "too few satellites" in pages.get(address).text
