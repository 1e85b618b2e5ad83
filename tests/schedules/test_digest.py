"""The digest on the dashboard and by e-mail."""

from datetime import timedelta
from email import message_from_bytes, policy

import pytest
from aiosmtpd.controller import Controller

from tests.schedules.samples import DAY
from tests.worker.servers import free_port
from webapp.jobs.models import Status
from webapp.schedules import steps


class Inbox(list):
    async def handle_DATA(self, server, session, envelope):
        self.append((envelope.rcpt_tos, message_from_bytes(envelope.content, policy=policy.default)))
        return "250 OK"


@pytest.fixture
def post(rig, settings):
    """A mail server on a loopback port, not yet started."""
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT, settings.PUBLIC_URL = "127.0.0.1", free_port(), "https://podium.test"
    rig.change(recipients=["orbits@podium.test"], max_position_error_m=0.2)
    server = Controller(Inbox(), "127.0.0.1", settings.EMAIL_PORT, ready_timeout=600, server_hostname="localhost")
    yield server
    server.stop(no_assert=True)


def test_days_outside_the_limits_are_flagged_on_the_dashboard(rig, pages, mailoutbox):
    rig.change(max_position_error_m=0.2, recipients=["orbits@podium.test"])
    rig.add_day(DAY - timedelta(days=1))
    assert rig.night(error_m=0.19).flags == 0 and "No flags" in pages.get("/").text
    rig.add_day(DAY + timedelta(days=1))
    rig.change(max_phase_residual_m=0.01)
    (flag,) = rig.night(error_m=0.21).flagged
    assert flag.startswith("2024-03-13: the position error of 21") and "no phase residual" in flag
    assert "2024-03-13: the position error" in pages.get("/").text
    assert mailoutbox == []  # no mail server is set


def test_the_digest_waits_for_its_jobs_and_is_mailed_once(rig, post):
    post.start()
    rig.add_day()
    night = rig.plan()
    steps.tick()
    assert post.handler == []
    rig.finish(error_m=0.5)
    steps.tick()
    steps.tick()
    ((recipients, message),) = post.handler
    assert recipients == ["orbits@podium.test"] and message["Subject"].endswith("1 processed, 1 flagged")
    assert "FLAG 2024-03-12: the position error of 50" in message.get_content()
    assert f"https://podium.test{night.get_absolute_url()}" in message.get_content()


def test_a_mail_server_that_is_down_is_shown_and_tried_again(rig, post, pages, clock):
    night = rig.night()
    assert "The e-mail was not sent" in pages.get(night.get_absolute_url()).text
    post.start()
    clock.now += timedelta(minutes=11)
    steps.tick()
    assert len(post.handler) == 1 and "The e-mail was not sent" not in pages.get(night.get_absolute_url()).text


def test_text_from_users_stays_text(rig, post, pages):
    post.start()
    rig.schedule.spacecraft.name = "Léo <b>&</b>\r\nBcc: other@podium.test"
    rig.schedule.spacecraft.save()
    rig.add_day()
    night = rig.night(failure=(Status.FAILED, "<img src=x>.rnx is odd\n.\nFLAG: invented"))
    ((recipients, message),) = post.handler
    assert recipients == ["orbits@podium.test"] and message["Bcc"] is None
    assert "Léo <b>&</b> Bcc:" in message["Subject"] and message.get_content_type() == "text/plain"
    assert "FLAG 2024-03-12: <img src=x>.rnx is odd . FLAG: invented" in message.get_content().splitlines()
    schedule = rig.schedule.get_absolute_url()
    for address in (
        "/",
        "/schedules",
        schedule,
        f"{schedule}/edit",
        f"{schedule}/days/{DAY}",
        night.get_absolute_url(),
    ):
        text = pages.get(address).text
        assert "Léo &lt;b&gt;" in text and "<b>&<" not in text and "<img src=x>" not in text
