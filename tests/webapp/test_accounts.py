import io

import pytest
from django.core.management import CommandError, call_command
from django.test import Client
from django.urls import URLResolver, get_resolver, reverse

from tests.webapp.samples import job_form, member_of
from webapp.accounts.founding import founding_invitation, founding_secret
from webapp.accounts.models import Membership, Team, Token, User
from webapp.jobs import lifecycle
from webapp.jobs.models import Job, Status
from webapp.studies.models import Study
from worker.execute import execute

pytestmark = pytest.mark.django_db
PUBLIC = {"health", "login", "join"}


def account(name, password="radial-along-cross"):
    return {"username": name, "password1": password, "password2": password}


def test_the_first_link_works_once(client):
    team = founding_invitation().team
    link = reverse("join", args=[founding_secret()])
    assert "too short" in client.post(link, account("first", "abc")).text
    assert client.post(link, account("first")).url == "/"
    assert team.name in client.get("/").text

    founding_invitation()  # as at the next start
    assert Client().post(link, account("second")).status_code == 404
    assert [user.username for user in User.objects.all()] == ["first"]


def test_a_guessed_link_creates_nothing(client):
    founding_invitation()
    assert client.post("/join/guess", account("stranger")).status_code == 404
    assert not User.objects.exists()


def test_every_page_needs_a_login(client):
    routes = [route for route in get_resolver().url_patterns if not isinstance(route, URLResolver)]
    assert len(routes) > len(PUBLIC)
    for route in routes:
        if route.name not in PUBLIC:
            address = reverse(route.name, kwargs=dict.fromkeys(route.pattern.converters, 1))
            assert client.get(address).url == client.post(address).url == f"/login?next={address}"
    assert client.get("/healthz").json() == {"status": "ok"}


@pytest.mark.django_db(transaction=True)
def test_another_teams_objects_answer_404(pages, library_day, comparison):
    execute(lifecycle.claim(comparison.pk, "test"))
    study = pages.post("/studies/new", job_form(library_day, vary="gravity_degree", values="10, 20")).url
    job, file = Study.objects.get().runs.first().job_id, comparison.files[0].pk
    addresses = [
        f"/files/{file}",
        f"/jobs/{job}",
        f"/jobs/{comparison.pk}/outputs/summary.json",
        f"/jobs/new?from={job}",
        f"/jobs/new?observations={library_day['observations'].pk}",
        f"/compare?products={file}",
        f"/compare?uploaded={file}",
        f"/studies/new?study={Study.objects.get().pk}",
        study,
    ]
    assert [pages.get(address).status_code for address in addresses] == [200] * len(addresses)

    outsider = member_of("Others", "outsider")
    other = Client(headers={"Authorization": f"Bearer {outsider.issue_token()}"})
    other.force_login(outsider.user)
    addresses += [f"/api/v1/jobs/{job}", f"/api/v1/jobs/{comparison.pk}/outputs/summary.json"]
    answers = [other.get(address) for address in addresses]
    answers += [other.post(f"/jobs/{job}/cancel"), other.post(f"{study}/cancel")]
    answers.append(other.post("/jobs/new", job_form(library_day)))
    answers.append(other.post("/api/v1/jobs", {"method": "realtime", "files": [file]}, "application/json"))
    assert [answer.status_code for answer in answers] == [404] * len(answers)
    assert Job.objects.get(pk=job).status == Status.QUEUED
    for address in ("/", "/files", "/jobs", "/studies", "/compare", "/jobs/new"):
        text = other.get(address).text
        assert "LEO A" not in text and "plain.sp3" not in text


def test_a_member_of_two_teams_sees_one_at_a_time(pages, analyst, library_day):
    second, foreign = Team.objects.create(name="Second"), Team.objects.create(name="Foreign")
    Membership.objects.create(user=analyst.user, team=second)
    assert pages.post("/team", {"team": foreign.pk}).status_code == 404
    assert "leo.obs" in pages.get("/files").text
    pages.post("/team", {"team": second.pk})
    assert "leo.obs" not in pages.get("/files").text


def test_a_user_without_a_team_is_told_so_and_can_leave(pages, analyst):
    analyst.delete()
    assert "You are in no team" in pages.get("/").text
    assert pages.post("/logout").url == "/login"


@pytest.mark.django_db(transaction=True)
def test_adduser_prints_a_token_last_and_stores_only_its_hash(client):
    for _ in range(2):
        printed = io.StringIO()
        call_command("adduser", "script", "--team", "Dynamics", "--token", stdout=printed)
        token = printed.getvalue().splitlines()[-1]
        assert client.get("/api/v1/jobs/1", headers={"Authorization": f"Bearer {token}"}).status_code == 404
        assert not Token.objects.filter(digest__contains=token).exists()
    assert not User.objects.get().has_usable_password()
    assert Membership.objects.count() == 1


@pytest.mark.django_db(transaction=True)
def test_adduser_takes_a_password_and_refuses_a_weak_one(client, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("abc\nradial-along-cross\n"))
    with pytest.raises(CommandError, match="too short"):
        call_command("adduser", "person", "--team", "Dynamics")
    assert not Team.objects.exists()
    call_command("adduser", "person", "--team", "Dynamics")
    assert client.post("/login", {"username": "person", "password": "radial-along-cross"}).url == "/"


def test_the_migrations_match_the_models():
    printed = io.StringIO()
    call_command("makemigrations", "--dry-run", stdout=printed)
    assert "No changes detected" in printed.getvalue()
