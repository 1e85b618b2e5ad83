import io
import re
from datetime import timedelta

import pytest
from django.core.management import CommandError, call_command
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from tests.webapp.samples import client_of, member_of
from webapp.accounts.founding import founding_invitation, founding_secret
from webapp.accounts.models import Invitation, LoginAttempt, Membership, Team, Token, User

pytestmark = pytest.mark.django_db


def account(name, password="radial-along-cross"):
    return {"username": name, "password1": password, "password2": password}


def test_the_first_link_works_once(client):
    team = founding_invitation().team
    link = reverse("join", args=[founding_secret()])
    assert "too short" in client.post(link, account("first", "abc")).text
    assert client.post(link, account("first")).url == "/"
    assert Membership.objects.get().is_admin
    assert team.name in client.get("/").text

    founding_invitation()  # as at the next start
    assert Client().post(link, account("second")).status_code == 404
    assert [user.username for user in User.objects.all()] == ["first"]


def test_a_guessed_link_creates_nothing(client):
    founding_invitation()
    assert client.post("/join/guess", account("stranger")).status_code == 404
    assert not User.objects.exists()


def link_in(answer):
    return re.search(r'class="secret">([^<]+)<', answer.text)[1]


@pytest.fixture
def admin(analyst):
    return member_of("Dynamics", "admin", "admin")


def test_an_invitation_gives_its_role_once_and_is_stored_as_a_hash(admin):
    inviting = client_of(admin)
    link = link_in(inviting.post("/invitations", {"role": "viewer", "label": "Guest"}))
    assert link.rpartition("/")[2] not in str(Invitation.objects.values().get())
    assert "already in Dynamics" in inviting.post(link).text  # trying one's own link does not spend it
    assert Client().post(link, account("guest")).url == "/"
    assert Membership.objects.get(user__username="guest", team=admin.team).role == "viewer"
    assert Client().post(link, account("second")).status_code == 404


def test_an_existing_account_joins_a_second_team(admin):
    link, other = link_in(client_of(admin).post("/invitations", {"role": "analyst"})), member_of("Others", "other")
    client = client_of(other)
    assert "Join Dynamics" in client.get(link).text and other.user.memberships.count() == 1
    client.post(link)
    assert client.get("/").wsgi_request.team == admin.team


def test_a_link_ends_when_old_or_withdrawn_or_when_its_maker_steps_down(admin, analyst):
    client = client_of(admin)
    old, withdrawn, orphaned = (link_in(client.post("/invitations", {"role": "admin"})) for _ in range(3))
    first, second, _ = Invitation.objects.order_by("id")
    Invitation.objects.filter(pk=first.pk).update(created=timezone.now() - timedelta(days=8))
    client.post(f"/invitations/{second.pk}/withdraw")
    assert [Client().get(link).status_code for link in (old, withdrawn, orphaned)] == [404, 404, 200]
    client.post(f"/members/{analyst.pk}", {"role": "admin"})
    client.post(f"/members/{admin.pk}", {"role": "viewer"})
    assert Client().get(orphaned).status_code == 404


def test_a_team_keeps_an_admin_and_a_removed_members_token_ends(admin, analyst, scripts):
    client = client_of(admin)
    for change in ({"role": "viewer"}, {"remove": ""}):
        assert "the only admin" in client.post(f"/members/{admin.pk}", change).text
    assert "no role" in client.post(f"/members/{analyst.pk}", {"role": "king"}).text
    client.post(f"/members/{analyst.pk}", {"role": "viewer"})
    assert scripts.get("/api/v1/me").json()["role"] == "viewer"
    client.post(f"/members/{analyst.pk}", {"remove": ""})
    assert scripts.get("/api/v1/me").status_code == 401


def test_a_token_is_shown_once_and_revoked_by_its_owner_or_an_admin(pages, admin):
    secret = link_in(pages.post("/tokens", {"name": "nightly script"}))
    script, token = Client(headers={"Authorization": f"Bearer {secret}"}), Token.objects.get(name="nightly script")
    assert script.get("/api/v1/me").json()["username"] == "analyst"
    listed = pages.get("/tokens").text
    assert "used just now" in listed and secret not in listed
    assert client_of(member_of("Dynamics", "peer")).post(f"/tokens/{token.pk}/revoke").status_code == 404
    client_of(admin).post(f"/tokens/{token.pk}/revoke")
    assert script.get("/api/v1/me").status_code == 401


@pytest.fixture
def person(analyst, settings):
    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]  # many logins, quickly
    analyst.user.set_password("radial-along-cross")
    analyst.user.save()


def log_in(password, address="127.0.0.1"):
    return Client().post("/login", {"username": "analyst", "password": password}, REMOTE_ADDR=address).status_code


def test_failed_logins_are_throttled_for_a_while(person):
    assert [log_in("wrong") for _ in range(4)] + [log_in("radial-along-cross")] == [200] * 4 + [302]
    assert [log_in("wrong") for _ in range(6)] == [200] * 5 + [429]  # the success above cleared the count
    assert log_in("radial-along-cross") == 429
    assert log_in("radial-along-cross", "127.0.0.2") == 302
    LoginAttempt.objects.update(time=timezone.now() - timedelta(minutes=16))
    assert log_in("radial-along-cross") == 302


def test_one_name_is_throttled_across_addresses_too(person):
    assert [log_in("wrong", f"127.0.1.{number}") for number in range(26)] == [200] * 25 + [429]


def test_a_new_password_needs_the_old_one_and_ends_other_sessions(person, analyst):
    here, elsewhere = client_of(analyst), client_of(analyst)
    new = {"new_password1": "east-north-up", "new_password2": "east-north-up"}
    assert "incorrectly" in here.post("/password", {"old_password": "wrong", **new}).text
    here.post("/password", {"old_password": "radial-along-cross", **new})
    assert [client.get("/files").status_code for client in (here, elsewhere)] == [200, 302]
    assert log_in("east-north-up") == 302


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
