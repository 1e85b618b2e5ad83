import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import hatanaka
import ncompress
import pytest

from odengine.errors import InputError
from odengine.formats import unpacking
from odengine.formats.describe import describe
from odengine.formats.load import load_inputs, load_orbits
from odengine.formats.rinex_obs import read_observations
from tests.formats.samples import SAMPLES, tracking


def zipped(*members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members:
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(*members):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as archive:
        for name, content in members:
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


PACKINGS = {
    "gzip": gzip.compress,
    "compress": lambda data: ncompress.compress(data),  # pytest keeps a parameter, which nanobind calls a leak
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda data: zipped(("x", data)),
    "tar.gz": lambda data: gzip.compress(tarred(("x", data))),
}
SAVINGS = {
    "byte-order mark": lambda data: data.decode().encode("utf-8-sig"),
    "utf-16": lambda data: data.decode().replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": lambda data: data.decode().encode("utf-16-be"),
    "crlf": lambda data: data.replace(b"\n", b"\r\n"),
    "cr": lambda data: data.replace(b"\n", b"\r"),
    "no last line end": lambda data: data.rstrip(),
    "blank lines": lambda data: b"\n" + data + b"\n  \n\n",
    "trailing blanks": lambda data: data.replace(b"\n", b"   \n"),
}


@pytest.mark.parametrize("sample", SAMPLES)
def test_every_kind_reads_the_same_however_it_is_saved(load, sample):
    def content(data):
        return repr({field: value for field, value in vars(load(a=data)).items() if field != "files"}).replace(
            "a/x", "a"
        )

    expected = content(SAMPLES[sample])
    assert [way for way, change in (PACKINGS | SAVINGS).items() if content(change(SAMPLES[sample])) != expected] == []


@pytest.mark.parametrize("padded_by_bytes", [False, True])
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_accents_do_not_hide_a_label(encoding, padded_by_bytes):
    name = "Saint-Mandé à Évry"
    marker = name.encode(encoding).ljust(60) if padded_by_bytes else name.ljust(60).encode(encoding)
    assert read_observations(tracking([0]).replace(b"TEST".ljust(60), marker), "a").marker == name


@pytest.mark.parametrize("ending", [b"", b"\n\n"])
@pytest.mark.parametrize("sample", ["rinex2", "rinex3"])
def test_hatanaka(sample, ending):
    packed = gzip.compress((hatanaka.rnx2crx(SAMPLES[sample]) + ending).replace(b"\n", b"\r\n"))
    assert repr(read_observations(packed, "a")) == repr(read_observations(SAMPLES[sample], "a"))


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_an_archive_of_several_files(saved, pack):
    members = [("../../orbit", gzip.compress(SAMPLES["sp3"])), ("day/clock", SAMPLES["clock"]), ("README", b"Hello")]
    (path,) = saved(all=pack(*members, ("__MACOSX/._clock", b"\0\5")))
    facts = describe(path)
    assert facts["kind"] == "archive"
    assert [(member["name"], member["kind"]) for member in facts["members"]] == [
        ("all/orbit", "orbit"),
        ("all/clock", "clock"),
    ]
    inputs = load_inputs([path])
    assert inputs.orbits.satellites == inputs.clocks.satellites == ("G01", "G02")
    assert inputs.warnings == ("all/README is of no known kind and is not used",)


@pytest.mark.parametrize("packing", PACKINGS)
def test_the_limit_on_unpacked_size(load, monkeypatch, packing):
    monkeypatch.setattr(unpacking, "MAX_UNPACKED_BYTES", 2**20)
    with pytest.raises(InputError, match="a unpacks to more than 1 MiB"):
        load(a=PACKINGS[packing](b"\n" * 2**22))


def test_the_other_limits(load):
    with pytest.raises(InputError, match="more than 1000 files"):
        load(a=zipped(*((str(k), b"") for k in range(1001))))
    with pytest.raises(InputError, match="line 8: longer than 8192"):
        load(a=tracking([0]) + b"x" * 9000)
    data = SAMPLES["sp3"]
    for _ in range(7):
        data = gzip.compress(data)
    with pytest.raises(InputError, match="packed more than 5 times"):
        load(a=data)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, hatanaka.rnx2crx])
def test_a_cut_file_yields_what_is_whole(saved, pack):
    data = pack(tracking(range(60)))
    inputs = load_inputs(saved(a=data[: len(data) * 4 // 5 + 3]))
    codes = inputs.observations[0].values["C1C"].tolist()
    assert 20 < len(codes) < 120
    assert codes == [2e7 + second + offset for second in range(len(codes) // 2) for offset in (0, 1000)]
    (warning,) = inputs.warnings
    assert warning.startswith(f"a is cut short; only its first {4 + len(codes) // 2 * 3} lines are used")


def test_a_cut_reference_carries_its_warning(saved):
    orbits = load_orbits(saved(a=SAMPLES["sp3"][:-30]))
    assert len(orbits.epochs) == 1
    assert orbits.notes[0].startswith("a is cut short; only its first 8 lines")


def test_cut_blocks_yield_biases_and_attitude_but_no_station(load):
    inputs = load(a=SAMPLES["bias"][:-30], b=SAMPLES["orbex"][:-20])
    assert inputs.biases.satellite.tolist() == ["G01"]
    assert len(inputs.attitudes[0].tracks["G04"][0]) == 1
    assert [warning[:14] for warning in inputs.warnings] == ["a is cut short", "b is cut short"]
    with pytest.raises(InputError, match="cut short within the block SOLUTION/ESTIMATE"):
        load(a=SAMPLES["stations"][:-100])


def test_a_file_cut_within_its_first_record_is_refused(load):
    with pytest.raises(InputError, match="a, line 7: the file is cut short"):
        load(a=tracking([0])[:-8])


def test_a_tar_file_cut_between_members_is_refused(load):
    with pytest.raises(InputError, match="cut short"):
        load(a=tarred(("x", SAMPLES["clock"]), ("y", SAMPLES["sp3"]))[:1024])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "a is empty"),
        (b"<!DOCTYPE html><title>Log in</title>", "a is a web page"),
        (b"shopping list", "a is of no known kind .* 'shopping list'"),
        (b"\x89PNG\0\0", "binary data"),
        (b"\x1f\x8bnot gzip at all", "a cannot be unpacked"),
    ],
)
def test_what_is_not_data_is_named(saved, content, message):
    with pytest.raises(InputError, match=message):
        describe(*saved(a=content))
