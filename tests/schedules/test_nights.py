"""What a night makes, and what it leaves alone."""

import os
from datetime import date, timedelta

import pytest

from odengine.errors import InputError
from odengine.methods.catalog import METHODS
from tests.schedules import samples
from tests.schedules.rig import FINAL, RAPID
from tests.schedules.samples import DAY
from webapp.jobs import lifecycle
from webapp.jobs.models import Job, Priority, Result, Status
from webapp.schedules import nights, steps
from webapp.schedules.models import Night, Occasion, Revision


def outcomes(night):
    return [(entry["day"], entry["outcome"], entry["reason"]) for entry in night.entries]


def test_a_day_waits_then_climbs_the_tiers_and_keeps_every_result(rig):
    rig.add("leo.rnx", samples.observations())
    assert outcomes(rig.night()) == [("2024-03-12", "waiting", "waiting for GNSS orbits and clocks")]
    assert rig.night().headline == "1 waiting"
    waiting = Job.objects.get(status=Status.WAITING)

    rig.add("brdc.nav", samples.navigation())
    assert outcomes(rig.night()) == [("2024-03-12", "processed", "no result yet")]
    assert Job.objects.get().pk == waiting.pk
    for name, raised_m in (("igu23053_00.sp3", 2.0), (RAPID, 2.5), (FINAL, 2.6)):
        rig.add(name, samples.orbits(raised_m=raised_m))
        rig.add("igs20.atx", samples.antennas())
        assert rig.night(raised_m=raised_m).headline == "1 reprocessed"

    final, rapid, ultra, broadcast = Revision.objects.all()
    assert [revision.reason for revision in (ultra, rapid, final)] == [
        "broadcast → ultra-rapid products",
        "ultra-rapid → rapid products",
        "rapid → final products",
    ]
    assert [revision.difference["mean"]["radial"] for revision in (ultra, rapid, final)] == pytest.approx(
        [2.0, 0.5, 0.1], abs=0.002
    )
    assert (final.supersedes, broadcast.superseded_by, Result.objects.count()) == (rapid, final, 4)


def test_a_night_run_twice_or_interleaved_makes_nothing_twice(rig):
    rig.add_day()
    first, second = nights.run_now(rig.schedule, rig.member.user), rig.back_fill()
    assert nights.run_now(rig.schedule, rig.member.user) == first
    rig.plan(first)
    rig.night(second)
    assert rig.night().headline == "Nothing new"
    assert Job.objects.count() == Result.objects.count() == 1


def test_changed_settings_profile_or_observations_reprocess_but_a_default_spelled_out_does_not(rig):
    rig.add("morning.rnx", samples.observations(hours=(0, 12)))
    rig.add("brdc.nav", samples.navigation())
    rig.night()
    rig.change(settings={"observable": METHODS["realtime"].configure({}).observable})
    assert rig.night().entries == []
    rig.change(settings={"observable": "code"})
    assert outcomes(rig.night())[0][2] == "settings changed"
    rig.schedule.spacecraft.properties = {"antenna_offset": [0.4, 0, 0]}
    rig.schedule.spacecraft.save()
    assert outcomes(rig.night())[0][2] == "settings changed"
    rig.add("evening.rnx", samples.observations(hours=(12, 24)))
    assert outcomes(rig.night())[0][2] == "inputs changed"
    latest = Job.objects.first()
    assert {file.name for file in latest.files} == {"morning.rnx", "evening.rnx", "brdc.nav"}
    assert latest.settings == {"antenna_offset": [0.4, 0, 0], "observable": "code"}


def test_only_the_spacecrafts_own_days_within_the_look_back_are_taken(rig):
    for offset in (-2, -1, 2):  # before the look-back, its first day, and today
        rig.add_day(DAY + timedelta(days=offset))
    rig.add("twin.rnx", samples.observations(marker="LEO B"))
    rig.add("overhang.rnx", samples.observations(DAY - timedelta(days=1), hours=(1, 27)))
    assert [entry["day"] for entry in rig.night().entries] == ["2024-03-11"]


@pytest.mark.parametrize(
    ("least", "files", "lack"),
    [
        ("final", {RAPID: samples.orbits(), "igs20.atx": samples.antennas()}, "final products"),
        ("rapid", {"brdc.nav": samples.navigation()}, "rapid or better products"),
        ("broadcast", {FINAL: samples.orbits()}, "an antenna model"),
        ("broadcast", {FINAL: samples.orbits(hours=(0, 12))}, "GNSS orbits and clocks"),
    ],
)
def test_a_day_waits_for_what_it_lacks(rig, least, files, lack):
    rig.change(least_tier=least)
    for name, content in {"leo.rnx": samples.observations(), **files}.items():
        rig.add(name, content)
    assert outcomes(rig.night()) == [("2024-03-12", "waiting", f"waiting for {lack}")]


def test_a_waiting_day_is_tried_again_after_it_has_left_the_look_back(rig, clock):
    rig.add("leo.rnx", samples.observations())
    rig.night()
    clock.now += timedelta(days=30)
    rig.add_precise(FINAL)
    assert rig.night().headline == "1 processed"


def test_a_failed_reprocessing_leaves_the_result_standing_and_is_not_repeated_unasked(rig):
    rig.add_day()
    rig.night()
    rig.add_precise(FINAL)
    assert rig.night(failure=(Status.FAILED, "too few satellites")).flagged == ["2024-03-12: too few satellites"]
    assert rig.night().flags == 1 and Job.objects.count() == 2
    assert Revision.objects.last().superseded_by is None
    assert outcomes(rig.night(rig.back_fill())) == [("2024-03-12", "reprocessed", "tried again")]


def test_an_errored_day_is_tried_on_three_nights(rig):
    rig.add_day()
    for _ in range(5):
        assert rig.night(failure=(Status.ERRORED, "the disk is full")).flags == 1
    assert Job.objects.count() == 3


def test_a_queued_job_gives_way_to_one_with_better_products(rig):
    rig.add_day()
    rig.plan()
    rig.add_precise(FINAL)
    rig.night()
    assert list(Job.objects.values_list("status", "tier")) == [("succeeded", "final"), ("cancelled", "broadcast")]


def test_a_night_starts_once_at_its_time_and_missed_ones_are_caught_up(rig, clock):
    clock.now += timedelta(hours=14, minutes=59)
    steps.tick()
    assert not Night.objects.exists()
    clock.now += timedelta(minutes=1)
    steps.tick()
    steps.tick()
    night = Night.objects.get()
    assert (night.occasion, night.first_day, night.last_day) == (Occasion.NIGHTLY, DAY, date(2024, 3, 14))

    rig.add_day(date(2024, 3, 15))
    clock.now += timedelta(days=10)
    steps.tick()
    caught_up = rig.night(Night.objects.first())
    assert (caught_up.first_day, caught_up.last_day) == (date(2024, 3, 13), date(2024, 3, 24))
    assert caught_up.headline == "1 processed"

    rig.change(enabled=False)
    clock.now += timedelta(days=1)
    steps.tick()
    assert Night.objects.count() == 2


def test_a_persons_job_goes_before_a_night_and_that_before_a_back_fill(rig, comparison):
    rig.add_day(DAY - timedelta(days=9))
    rig.add_day()
    rig.plan(rig.back_fill(DAY - timedelta(days=9), DAY - timedelta(days=9)))
    rig.plan()
    rung = Job.objects.get(priority=Priority.BACKFILL).pk
    order = [lifecycle.claim(rung, "one").priority for _ in range(3)]
    assert order == [Priority.INTERACTIVE, Priority.NIGHTLY, Priority.BACKFILL]


def test_a_night_goes_in_steps_and_outlives_its_worker(rig, monkeypatch, clock):
    monkeypatch.setattr(steps, "STEP_SECONDS", -1)
    for offset in (-1, 0, 1):
        rig.add_day(DAY + timedelta(days=offset))
    night = nights.run_now(rig.schedule, rig.member.user)
    assert steps.advance(night.pk) and Job.objects.count() == 1
    Night.objects.update(heartbeat=steps.Now())
    assert not steps.advance(night.pk) and Job.objects.count() == 1
    Night.objects.update(heartbeat=clock.now)  # long ago by the database's clock
    assert rig.night(night).headline == "3 processed"


def test_a_night_that_keeps_killing_its_worker_ends_with_a_flag(rig, clock):
    night = rig.back_fill()
    Night.objects.update(heartbeat=clock.now, losses=2)
    assert "died 3 times" in rig.night(night).flagged[0]


def test_a_stopped_night_queues_no_more(rig, monkeypatch):
    monkeypatch.setattr(steps, "STEP_SECONDS", -1)
    rig.add_day()
    rig.add_day(DAY - timedelta(days=1))
    night = rig.back_fill(DAY - timedelta(days=1), DAY)
    steps.advance(night.pk)
    nights.stop(night, rig.member.user)
    assert rig.night(night).headline == "1 cancelled"


def test_a_day_that_is_refused_is_flagged_and_the_others_go_on(rig, settings):
    settings.MAX_PENDING_JOBS = 1
    rig.add_day()
    rig.add_day(DAY - timedelta(days=1))
    night = rig.night()
    assert night.headline == "1 processed" and "2024-03-11 was not queued: a team may have 1" in night.flagged[0]
    assert rig.night().headline == "1 processed"


@pytest.mark.parametrize(
    ("first", "last", "cause"),
    [
        (DAY, DAY - timedelta(days=1), "after the last"),
        (DAY, date(2024, 3, 15), "and today"),
        (date(2023, 1, 1), DAY, "may have 366"),
    ],
)
def test_a_range_that_cannot_be_meant(rig, first, last, cause):
    with pytest.raises(InputError, match=cause):
        rig.back_fill(first, last)


def test_the_watched_folder_is_read_once_by_its_own_team_and_left_as_it_is(rig, settings, tmp_path):
    settings.WATCHED_FOLDER = watched = tmp_path / "incoming"
    assert "cannot be read" in rig.night().flagged[0]
    contents = {
        "Dynamics/2024/leo.rnx": samples.observations(),
        "Dynamics/brdc.nav": samples.navigation(),
        "Dynamics/page.sp3": b"<!DOCTYPE html><html>Not found</html>",
        "Dynamics/final.sp3.part": samples.orbits(),
        "Dynamics/growing.sp3": samples.orbits(raised_m=1),
        "Others/theirs.sp3": samples.orbits(raised_m=2),
    }
    for name, content in contents.items():
        (watched / name).parent.mkdir(parents=True, exist_ok=True)
        (watched / name).write_bytes(content)
        if "growing" not in name:
            os.utime(watched / name, (0, 0))
    (watched / "Dynamics/link.sp3").symlink_to(watched / "Others/theirs.sp3")

    night = rig.night()
    assert (night.headline, night.files_taken, rig.names()) == ("1 processed", 2, {"leo.rnx", "brdc.nav"})
    assert night.flags == 2 and "link.sp3" in night.flagged[0] and "page.sp3" in night.flagged[1]
    os.utime(watched / "Dynamics/growing.sp3", (0, 0))
    night = rig.night()
    assert (night.files_taken, night.flags) == (1, 0)
    assert all((watched / name).read_bytes() == content for name, content in contents.items())
