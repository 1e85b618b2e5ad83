"""Every route that the URL configuration knows, tried by a stranger, another team and each role."""

import re
from datetime import UTC, date, datetime, time

import pytest
from django.apps import apps
from django.core import serializers
from django.db import models, transaction
from django.test import Client
from django.urls import URLResolver, get_resolver

from tests.webapp.results import DAY, day_files, finish, finished
from tests.webapp.samples import client_of, member_of, orbit_product
from webapp.accounts.models import Membership, TeamRecord, User
from webapp.archive.antenna_maps import draft_map
from webapp.archive.models import AntennaMap, ArcOverlap
from webapp.archive.notes import annotate
from webapp.jobs.models import Input, Job
from webapp.library.ingest import ingest
from webapp.library.models import File
from webapp.spacecraft.models import Spacecraft
from webapp.studies.models import Run, Study

ID = 9001  # of one record of every kind, so that any address with it names something of the owners'
SECRET = "CLASSIFIED"
METHODS = ("GET", "POST", "PUT", "PATCH", "DELETE")
PUBLIC = {"healthz", "login", "join/<str:secret>", "api/v1/", "api/v1/docs", "api/v1/openapi.json"}
OWN_ACCOUNT = re.compile(r"(api/v1/)?tokens.*|logout|team|password")
FOR_ADMINS = re.compile(r"(api/v1/)?(invitations.*|members/.*)")
FORMS = ("/new", "/edit", "delete")  # which a viewer need not see
# A request that is malformed is refused before anything is looked up, which would prove nothing.
BODIES = {
    "api/v1/members/<int:id>": {"role": "viewer"},
    "api/v1/spacecraft/<int:id>": {"name": "Renamed"},
    "api/v1/schedules/<int:id>": {"spacecraft": ID, "method": "pod"},
    "api/v1/schedules/<int:id>/backfill": {"first": DAY, "last": DAY},
}
FILLERS = {
    models.DateTimeField: datetime(2024, 3, 1, tzinfo=UTC),
    models.DateField: date(2024, 3, 1),
    models.TimeField: time(3),
    models.JSONField: [],
    models.CharField: SECRET,
    models.TextField: SECRET,
}


def routes(patterns=None, prefix=""):
    for entry in get_resolver().url_patterns if patterns is None else patterns:
        route = prefix + str(entry.pattern)
        yield from routes(entry.url_patterns, route) if isinstance(entry, URLResolver) else [route]


def address_of(route):
    def value(found):
        return "summary.json" if found[1] == "name" else DAY if "day" in found[1] else str(ID)

    return "/" + re.sub(r"<(?:\w+:)?(\w+)>", value, route)


def ensure(model, team):
    """The record ID of a model that this test need not know, with anything in its required fields."""
    if not (record := model.objects.filter(pk=ID).first()):
        values = {"team": team, "method": "pod"}
        for field in model._meta.concrete_fields:
            if not (field.null or field.has_default() or field.primary_key or field.name in values):
                usual = field.choices[0][0] if field.choices else FILLERS.get(type(field), 1)
                values[field.name] = ensure(field.related_model, team) if field.is_relation else usual
        names = {field.name for field in model._meta.concrete_fields}
        record = model.objects.create(pk=ID, **{name: value for name, value in values.items() if name in names})
    return record


@pytest.fixture
def owner(db, tmp_path):
    """The admin of a team that has one of everything."""
    admin = member_of("Owners", "owner", "admin")
    team = admin.team
    Membership.objects.create(pk=ID, team=team, user=User.objects.create_user(SECRET)).tokens.create(pk=ID, name=SECRET)
    stored = ingest(team, f"{SECRET}.sp3", orbit_product(tmp_path / "orbits"))[0]
    File.objects.filter(pk=stored.pk).update(id=ID)
    job = Job.objects.create(pk=ID, team=team, method="pod", title=SECRET, spacecraft=SECRET, day=DAY)
    Input.objects.create(job=job, file_id=ID)
    job, later = finish(job), finished(admin, marker=SECRET, start_hour=2)
    annotate(job, admin.user, SECRET, [SECRET])
    statistics = {"first": f"{DAY}T02:00:00", "last": f"{DAY}T03:00:00"}
    ArcOverlap.objects.create(pk=ID, earlier=job, later=later, statistics=statistics, position_3d_m=0.01)
    AntennaMap.objects.create(file_id=ID, summary={}, document=draft_map([job], SECRET).document)
    Spacecraft.objects.create(pk=ID, team=team, name=SECRET)
    study = Study.objects.create(pk=ID, team=team, title=SECRET, settings={}, axes=[["gravity_degree", "5, 6"]])
    Run.objects.create(study=study, job=Job.objects.create(team=team, method="pod", trigger="study"), point=[5])
    for model in apps.get_models():
        if issubclass(model, TeamRecord):
            ensure(model, team)
    return admin


def owners_rows():
    kinds = [model for model in apps.get_models() if model.__module__.startswith("webapp") and model is not User]
    return [serializers.serialize("json", model.objects.filter(pk=ID)) for model in kinds]


def ask(client, method, route, untouched=None):
    """The answer's status and text. Whatever the request changed is undone."""
    body = BODIES.get(route, {})
    cookies = {name: cookie.value for name, cookie in client.cookies.items()}
    with transaction.atomic():
        if route.startswith("api/") and method != "GET":
            answer = getattr(client, method.lower())(address_of(route), body, "application/json")
        else:
            answer = client.generic(method, address_of(route))
        text = answer.getvalue().decode(errors="replace")
        if untouched and method != "GET" and answer.status_code < 400:
            assert owners_rows() == untouched, (method, route)
        transaction.set_rollback(True)
    client.cookies.load(cookies)
    return answer.status_code, answer.get("Location", "") + text


def test_every_route_is_limited_to_its_team_and_role(owner):
    stranger, outsider = Client(), client_of(member_of("Others", "outsider", "admin"))
    viewer, analyst = (client_of(member_of("Owners", role, role)) for role in ("viewer", "analyst"))
    admin, untouched, tried = client_of(owner), owners_rows(), set()
    for route in dict.fromkeys(routes()):
        for method in METHODS:
            case = method, route
            allowed, _ = ask(admin, *case)
            status, text = ask(stranger, *case)
            if route in PUBLIC:
                assert SECRET not in text, case
                continue
            assert status in (401, 405) if route.startswith("api/") else text.startswith("/login?next="), case
            if allowed == 405:
                continue
            tried.add(route)

            status, text = ask(outsider, *case, untouched)
            assert SECRET.lower() not in text.lower(), case
            if "<" in route:
                assert allowed != 404 or method != "GET" or "day" in route, case  # or the 404 below would be empty
                assert status == 404, f"{case}: if it is 422, add a valid request to BODIES"

            restricted = bool(FOR_ADMINS.fullmatch(route))
            assert (ask(analyst, *case)[0] == 403) == restricted, case
            if method != "GET" and not OWN_ACCOUNT.fullmatch(route):
                assert ask(viewer, *case)[0] == 403, case
            elif not (restricted or route.endswith(FORMS) or "tokens" in route):
                assert ask(viewer, *case)[0] == allowed, case
    assert tried == set(routes()) - PUBLIC


def test_ids_in_queries_and_bodies_are_limited_to_the_team_too(owner):
    member = member_of("Others", "outsider", "admin")
    outsider, admin = client_of(member), client_of(owner)
    queries = [
        *(f"/delete?{kind}={ID}" for kind in ("jobs", "studies", "files")),
        *(f"/jobs/new?{key}={ID}" for key in ("from", "against", "observations", "uploaded")),
        f"/jobs/new?propose=nothing&reference=job-{ID}",
        f"/jobs/new?propose=nothing&reference={ID}",
        f"/jobs/overlay?jobs={ID}",
        f"/jobs/antenna-map?jobs={ID}",
        f"/studies/new?study={ID}",
        f"/compare?products={ID}",
        f"/spacecraft/trends?spacecraft={SECRET}",
        f"/api/v1/archive/overlay?jobs={ID}",
        f"/api/v1/proposal?method=pod&observations={ID}",
    ]
    for address in queries:
        assert (outsider.get(address).status_code, admin.get(address).status_code != 404) == (404, True), address
    for address in (f"/jobs?file={ID}", f"/files/coverage?month={DAY[:7]}"):
        assert [SECRET in client.get(address).text for client in (admin, outsider)] == [True, False], address
    trends = f"/api/v1/archive/trends?spacecraft={SECRET}"
    assert [client.get(trends).json()["count"] for client in (admin, outsider)] == [1, 0]

    own = {"method": "pod", "files": [file.pk for file in day_files(member.team)]}
    orders = [
        ("jobs", own | {"files": [ID]}),
        ("jobs", own | {"reference": ID}),
        ("jobs", own | {"reference_job": ID}),
        ("studies", own | {"reference_job": ID, "vary": {"gravity_degree": [5, 6]}}),
        ("checks", {"files": [own["files"][1], ID]}),
        ("antenna-maps", {"jobs": [ID]}),
    ]
    for path, body in orders:
        assert outsider.post(f"/api/v1/{path}", body, "application/json").status_code == 404, body
    for path in ("/delete", "/jobs/antenna-map"):
        assert outsider.post(path, {"jobs": ID}).status_code == 404
    assert not Job.objects.of(member.team).exists()
