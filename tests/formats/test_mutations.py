"""A damaged file reads or raises our own error; a cut one never yields a value that the whole file lacks."""

import gzip
import random
from dataclasses import is_dataclass

import hatanaka
import ncompress
import numpy as np
import pytest

from odengine.errors import InputError
from odengine.formats.describe import describe
from odengine.formats.kinds import read_member
from odengine.formats.load import load_inputs
from odengine.formats.unpacking import Member
from tests.formats.samples import SAMPLES
from tests.formats.test_unpacking import tarred, zipped

INSERTS = [b" ", b"\n", b"-", b".", b"9", b"0", b"\0", b"\xff", "²".encode(), b"nan", b"1e999", b"9" * 20, b'"', b">"]
PACKED = {
    "gzip": gzip.compress(SAMPLES["sp3"], mtime=0),
    "compress": ncompress.compress(SAMPLES["sp3"]),
    "zip": zipped(("x", SAMPLES["sp3"]), ("y", SAMPLES["clock"])),
    "tar": tarred(("x", SAMPLES["clock"]))[:1536],
    "hatanaka": hatanaka.rnx2crx(SAMPLES["rinex3"]),
}


def mutated(data, chance):
    for _ in range(chance.choice([1, 1, 3])):
        at, insert, lines = chance.randrange(len(data) + 1), chance.choice(INSERTS), data.split(b"\n")
        row, other = chance.randrange(len(lines)), chance.choice(lines)
        data = chance.choice(
            [
                data[:at] + insert + data[at + len(insert) :],
                data[:at] + insert + data[at:],
                data[:at] + bytes([chance.randrange(256)]) + data[at + 1 :],
                data[:at] + data[at + chance.choice([1, 30]) :],
                data[:at],
                b"\n".join(lines[:row] + lines[row + 1 :]),
                b"\n".join([*lines[:row], other, *lines[row:]]),
            ]
        )
    return data


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sample", SAMPLES | PACKED)
def test_damage_raises_only_our_error(saved, sample):
    chance = random.Random(sample)
    refused = 0
    for _ in range(120):
        files = saved(damaged=mutated((SAMPLES | PACKED)[sample], chance))
        try:
            describe(files[0])
        except InputError as error:
            assert str(error).startswith("damaged")
            refused += 1
        else:
            assert load_inputs(files).files
    assert refused > 5


def numbers(part):
    if is_dataclass(part) or isinstance(part, dict | tuple):
        items = vars(part).values() if is_dataclass(part) else part.values() if isinstance(part, dict) else part
        return set().union(*map(numbers, items))
    if isinstance(part, np.ndarray) and part.dtype.names:
        return numbers(tuple(part[name] for name in part.dtype.names))
    return set(part[np.isfinite(part)].tolist()) if isinstance(part, np.ndarray) and part.dtype == float else set()


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_cut_never_changes_a_value(sample):
    data = SAMPLES[sample]
    whole = numbers(read_member(Member("a", data)).record) | {0.0}
    assert len(whole) > 1
    for length in range(max(0, len(data) - 250), len(data)):
        try:
            reading = read_member(Member("a", data[:length]))
        except InputError:
            continue
        assert numbers(reading.record) <= whole, length
