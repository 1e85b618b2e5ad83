"""Fetching, from servers on loopback ports that the tests start."""

import gzip
import re
from datetime import date, timedelta

import pytest

from odengine.errors import InputError
from tests.schedules import samples
from tests.schedules.rig import running_mirror
from tests.schedules.samples import DAY
from webapp.jobs import lifecycle
from webapp.jobs.models import Job
from webapp.schedules.download import Downloader
from webapp.schedules.mirrors import load_mirrors
from webapp.schedules.models import Revision
from webapp.settings import DOWNLOADS, MIRRORS
from worker.execute import execute

IGS, CODE, ESA = "/root_ftp/IGS/products/2305/", "/download/CODE/2024/", "/products/gnss-products/2305/"
NAVIGATION = "/root_ftp/IGS/BRDC/2024/072/BRDC00IGS_R_20240720000_01D_MN.rnx.gz"
ANTENNAS, WEATHER = "/pub/station/general/igs20.atx", "/SpaceData/SW-Last5Years.csv"


@pytest.fixture
def mirror(settings, tmp_path):
    """The packaged table, with every host replaced by this one server."""
    with running_mirror() as server:
        settings.MIRRORS = tmp_path / "mirrors.toml"
        settings.MIRRORS.write_text(re.sub(r"https?://[^/]+", server.address, MIRRORS.read_text()))
        settings.DOWNLOADS, settings.DOWNLOAD_TIMEOUT_SECONDS = True, 1
        yield server


def publish(mirror, folder, stem, steps=("15M", "30S"), day=DAY, agency="IGS", **orbit):
    """A day's orbits and clocks under their long names, which are returned."""
    names = [f"{stem}_{day:%Y%j}0000_01D_{steps[0]}_ORB.SP3.gz", f"{stem}_{day:%Y%j}0000_01D_{steps[1]}_CLK.CLK.gz"]
    contents = samples.orbits(day, agency, **orbit), samples.clocks(day, agency, value=len(mirror.files) * 1e-6)
    mirror.files |= {folder + name: [gzip.compress(content)] for name, content in zip(names, contents, strict=True)}
    return names


def inputs():
    return {file.name for file in Job.objects.first().files}


@pytest.mark.parametrize(
    ("day", "source", "kind", "address"),
    [
        (date(2022, 11, 26), 0, "orbit", "https://igs.bkg.bund.de/root_ftp/IGS/products/2237/igs22376.sp3.Z"),
        (date(2022, 11, 27), 0, "orbit", "/products/2238/IGS0OPSFIN_20223310000_01D_15M_ORB.SP3.gz"),
        (date(2023, 1, 4), 0, "earth_orientation", "/2243/IGS0OPSFIN_20230010000_07D_01D_ERP.ERP.gz"),
        (date(2007, 3, 21), 1, "clock", "https://www.aiub.unibe.ch/download/CODE/2007/COD14193.CLK.Z"),
        (date(2021, 10, 17), 2, "orbit", "/gnss-products/2180/ESA0MGNFIN_20212900000_01D_05M_ORB.SP3.gz"),
        (date(2017, 5, 13), 4, "orbit", "/products/1949/igu19490_00.sp3.Z"),
    ],
)
def test_the_packaged_names_follow_the_era(day, source, kind, address):
    assert load_mirrors(MIRRORS).products[source].addresses(kind, day)[-1].endswith(address)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('navigation = ["http://127.0.0.1/{year}"]', "navigation.0: .* unknown placeholder 'year'"),
        ('antenna = ["igs20.atx"]', "must look like https"),
        ("antennas = []", "antennas: Extra inputs"),
        ('[[products]]\ntier = "rapid"\nmirrors = ["http://127.0.0.1/"]\nlong.orbit = "a.sp3"', "of a final product"),
        ("navigation = [", "not TOML"),
    ],
)
def test_a_mistake_in_the_table_is_named(tmp_path, text, cause):
    (tmp_path / "mirrors.toml").write_text(text)
    with pytest.raises(InputError, match=f"PODIUM_MIRRORS.*{cause}"):
        load_mirrors(tmp_path / "mirrors.toml")


def test_nothing_is_asked_until_downloading_is_switched_on(rig, mirror, settings):
    settings.DOWNLOADS = DOWNLOADS
    rig.add("leo.rnx", samples.observations())
    assert rig.night().headline == "1 waiting" and mirror.asked == []


def test_products_are_fetched_as_they_come_out_and_only_once(rig, mirror, clock):
    rig.add("leo.rnx", samples.observations())
    night = rig.night()
    assert (night.headline, night.notes) == ("1 waiting", [])

    mirror.files |= {NAVIGATION: [gzip.compress(samples.navigation())], WEATHER: [samples.space_weather()]}
    assert rig.night().files_fetched == 2 and Job.objects.get().tier == "broadcast"

    rapid = publish(mirror, IGS, "IGS0OPSRAP", ("15M", "05M"))
    mirror.files[IGS + "IGS0OPSRAP_20240720000_01D_01D_ERP.ERP.gz"] = [samples.earth_orientation()]
    mirror.files[ANTENNAS] = [samples.antennas()]
    rig.night()
    assert inputs() >= {*rapid, "igs20.atx", "IGS0OPSRAP_20240720000_01D_01D_ERP.ERP.gz", "SW-Last5Years.csv"}

    days = [DAY + timedelta(days=offset) for offset in (-1, 0, 1)]
    final = {name for day in days for name in publish(mirror, IGS, "IGS0OPSFIN", day=day, raised_m=1)}
    assert rig.night().entries[0]["reason"] == "rapid → final products"
    assert inputs() >= final and not inputs() & set(rapid)

    clock.now += timedelta(days=1)
    rig.add("SW-newer.csv", samples.space_weather(DAY + timedelta(days=2), flux=150))
    mirror.asked.clear()
    assert rig.night().headline == "Nothing new"
    assert not set(mirror.asked) & mirror.files.keys()


def test_orbits_are_kept_only_with_their_own_clocks(rig, mirror):
    rig.add("leo.rnx", samples.observations())
    mirror.files[ANTENNAS] = [samples.antennas()]
    orbit, _ = publish(mirror, IGS, "IGS0OPSFIN")
    mirror.files[IGS + orbit] = [b"<!DOCTYPE html><html><body>Please log in</body></html>"]
    whole = publish(mirror, CODE, "COD0OPSFIN", ("05M", "30S"), agency="COD")
    night = rig.night()
    assert rig.names() == inputs() == {"leo.rnx", "igs20.atx", *whole}
    assert orbit in night.notes[0]["text"] and night.flags == 0


def test_a_beidou_receiver_gets_a_centre_that_has_beidou(rig, mirror):
    rig.add("leo.rnx", samples.observations(system="C"))
    publish(mirror, IGS, "IGS0OPSFIN")
    multi = publish(mirror, ESA, "ESA0MGNFIN", ("05M", "30S"), agency="ESA", satellites=("G01", "C20"))
    rig.night()
    assert rig.names() == {"leo.rnx", *multi}


def test_a_product_of_another_day_is_not_kept(rig, mirror):
    rig.add("leo.rnx", samples.observations())
    mirror.files[NAVIGATION] = [samples.navigation(DAY - timedelta(days=1))]
    assert "it covers 2024-03-11" in rig.night().notes[0]["text"] and rig.names() == {"leo.rnx"}


WHOLE = samples.orbits()


@pytest.mark.parametrize(
    ("answer", "requests", "cause"),
    [
        (404, 1, None),
        (403, 1, "answered 403"),
        (503, 3, "answered 503"),
        ("drop", 3, "bytes early"),
        ("hang", 3, "does not answer"),
        (b"<html><body>Maintenance</body></html>", 1, "web page|HTML"),
        (b"", 1, "empty"),
        (gzip.compress(WHOLE)[:-200], 1, "cut short"),
        (WHOLE[: WHOLE.rindex(b"*  2024")], 1, "cut short"),
        (samples.clocks(), 1, "holds gnss clocks"),
        (WHOLE + bytes(2**20), 1, "larger than the limit"),
    ],
    ids=["absent", "refused", "busy", "dropped", "silent", "page", "empty", "cut gzip", "cut text", "clocks", "large"],
)
def test_a_bad_answer_leads_to_the_next_mirror(mirror, settings, tmp_path, answer, requests, cause):
    settings.MAX_UPLOAD_BYTES, settings.DOWNLOAD_TIMEOUT_SECONDS = 2**20, 0.5
    mirror.files["/a.sp3"], notes = [answer], []
    with running_mirror() as second:
        second.files["/a.sp3"] = [WHOLE]
        downloader = Downloader(tmp_path, notes.append, lambda: None)
        addresses = [f"{server.address}/a.sp3" for server in (mirror, second)]
        assert downloader.get(addresses, "orbit", lambda _: True).read_bytes() == WHOLE
    assert len(mirror.asked) == requests
    assert re.search(cause, notes[0]) if cause else notes == []
    if answer == "hang":
        assert downloader.get(addresses[:1], "orbit", lambda _: True) is None and len(mirror.asked) == requests


def test_a_passing_fault_is_retried(mirror, tmp_path):
    mirror.files["/a.sp3"] = [503, "drop", WHOLE]
    path = Downloader(tmp_path, pytest.fail, lambda: None).get([f"{mirror.address}/a.sp3"], "orbit", lambda _: True)
    assert path.read_bytes() == WHOLE


@pytest.mark.django_db(transaction=True)
def test_a_real_day_goes_from_broadcast_to_final_products(rig, mirror, shared):
    folder, day = shared / "data" / "grace-a-2007", date(2007, 3, 21)
    marker = rig.add("graa0800.07o.gz", (folder / "graa0800.07o.gz").read_bytes()).marker
    rig.add("GRAA_07_080.sp3.gz", (folder / "GRAA_07_080.sp3.gz").read_bytes())
    rig.schedule.spacecraft.markers, rig.schedule.spacecraft.properties = [marker], {"antenna_offset": [0.451, 0, 0]}
    rig.schedule.spacecraft.save()
    for published in (
        {"/root_ftp/IGS/BRDC/2007/080/brdc0800.07n.gz": "brdc0800.07n.gz"},
        {
            "/download/CODE/2007/COD14193.EPH.Z": "cod14193.sp3.gz",
            "/download/CODE/2007/COD14193.CLK.Z": "cod14193.clk.gz",
            "/pub/station/general/igs05.atx": "igs05_1402.atx.gz",
        },
    ):
        mirror.files |= {path: [(folder / name).read_bytes()] for path, name in published.items()}
        night = rig.plan(rig.back_fill(day, day))
        execute(lifecycle.claim(night.revisions.get().job_id, "test"))
        assert rig.night(night).flagged == []
    final, broadcast = Revision.objects.all()
    new, old = final.job.result.position_error_m, broadcast.job.result.position_error_m
    assert (final.reason, final.job.result.error_source) == ("broadcast → final products", "reference")
    assert new < old and old - new < final.difference["rms_3d"] < 3 * old
