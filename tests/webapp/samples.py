"""Small records and files for the web app's tests."""

import hashlib
import math

from django.test import Client

from webapp.accounts.models import Membership, Team, User
from webapp.library.contents import contents_of
from webapp.library.models import File
from webapp.library.spans import parse_time


def member_of(team, name, role="analyst"):
    team = Team.objects.get_or_create(name=team)[0]
    return Membership.objects.create(team=team, user=User.objects.create_user(name), role=role)


def client_of(member):
    """Logged in for the pages, and with a token for the API."""
    client = Client(headers={"Authorization": f"Bearer {member.issue_token()}"})
    client.force_login(member.user)
    return client


def described(team, name, kind, day="2024-03-10", **facts):
    """A library entry as `odengine.inspect` would describe a whole day's file."""
    description = {
        "kind": kind,
        "first": f"{day}T00:00:00",
        "last": f"{day}T23:59:30",
        "interval": 30,
        "epochs": 2880,
        "satellite_names": ["G01", "G02"],
        "agency": "COD",
        "has_clocks": kind == "orbit",
        **facts,
    }
    return File.objects.create(
        team=team,
        name=name,
        sha256=hashlib.sha256(name.encode()).hexdigest(),
        size=1000,
        description=description,
        role=contents_of(0, name, description)[0].role,
        marker=facts.get("marker", ""),
        first=parse_time(description["first"]),
        last=parse_time(description["last"]),
        simulated=facts.get("simulated", False),
    )


def orbit_product(path, raised_m=0.0, day=10):
    """Six hours of two satellites on circular orbits, as an SP3 file."""
    lines = [
        f"#cP2024  3 {day:2}  0  0  0.00000000      24 ORBIT IGS20 FIT TEST",
        f"## 2305 {(day - 10) * 86400:15.8f}   900.00000000 {60369 + day} 0.0000000000000",
        "+    2   G01G02" + "  0" * 15,
        "%c G  cc GPS ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
    ]
    radius = 26560 + raised_m / 1000
    for epoch in range(24):
        lines.append(f"*  2024  3 {day:2} {epoch // 4:2} {epoch % 4 * 15:2}  0.00000000")
        for number in (1, 2):
            angle = number + epoch * math.tau / 48
            position = (math.cos(angle), 0.6 * math.sin(angle), 0.8 * math.sin(angle))
            lines.append(f"PG{number:02}" + "".join(f"{radius * part:14.6f}" for part in position) + f"{number:14.6f}")
    path.write_text("\n".join([*lines, "EOF", ""]))
    return path


def job_form(day, **fields):
    """What the browser sends for the files of `library_day`."""
    return {
        "method": "realtime",
        "observations": day["observations"].pk,
        "products": [day[name].pk for name in ("orbits", "clocks", "antennas")],
        "reference": day["reference"].pk,
        **fields,
    }
