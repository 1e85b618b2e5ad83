"""From the bytes of an upload to plain text: compression, archives, Hatanaka, encodings and line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import subprocess
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import resources
from typing import IO

import ncompress

from odengine.errors import InputError

MAX_UNPACKED_BYTES = 2 * 1024**3
"""Of one file with all its members. A day of 1 Hz multi-GNSS observations takes about half."""
MAX_MEMBERS = 1000
MAX_LAYERS = 5

_CHUNK = 1 << 20
_DAMAGE = (OSError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


@dataclass(frozen=True)
class Member:
    """A plain file: UTF-8, with lines that end in LF."""

    name: str
    text: bytes
    cut: bool = False  # its compressed stream stopped early, so `text` is only the beginning


def unpack(data: bytes, name: str) -> Iterator[Member]:
    """The plain files inside `data`, one at a time. A member's name is only a label: nothing is written under it."""
    return _Unpacker(name).members(data, name, 0, False)


class _Unpacker:
    """Holds the allowance that all layers and members of one file share."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.bytes_left = MAX_UNPACKED_BYTES
        self.members_left = MAX_MEMBERS

    def members(self, data: bytes, name: str, layer: int, cut: bool) -> Iterator[Member]:
        if layer > MAX_LAYERS:
            raise InputError(f"{name} is packed more than {MAX_LAYERS} times over; unpack it first")
        try:
            if data.startswith((b"\x1f\x8b", b"\x1f\x9d", b"BZh", b"\xfd7zXZ")):
                data, stopped = self._decompress(data)
                yield from self.members(data, name, layer + 1, cut or stopped)
            elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")) or data[257:262] == b"ustar":
                for path, content in self._zip(data) if data[257:262] != b"ustar" else self._tar(data):
                    label = "".join(filter(str.isprintable, path.replace("\\", "/").rpartition("/")[2]))
                    if not label.startswith("."):  # what macOS and editors leave behind
                        yield from self.members(content, f"{name}/{label[:100]}", layer + 1, False)
            else:
                data = decode(data)
                if b"CRINEX VERS" in data[:100]:
                    data, stopped = self._expand_hatanaka(data, name)
                    cut = cut or stopped
                self.admit(len(data))
                self.bytes_left -= len(data)
                yield Member(name, data, cut)
        except InputError:
            raise
        except (*_DAMAGE, EOFError) as error:
            raise InputError(f"{name} cannot be unpacked ({error}); download or pack it again") from error

    def admit(self, size: int) -> None:
        if size > self.bytes_left:
            raise InputError(
                f"{self.name} unpacks to more than {MAX_UNPACKED_BYTES / 1024**2:.0f} MiB; split it into shorter files"
            )

    def _count_members(self, count: int) -> None:
        self.members_left -= count
        if self.members_left < 0:
            raise InputError(f"{self.name} holds more than {MAX_MEMBERS} files; split the archive")

    def _drain(self, stream: io.BufferedIOBase | IO[bytes]) -> tuple[bytes, bool]:
        """All of a stream, and whether it stopped early."""
        sink = _Sink(self)
        read = getattr(stream, "read1", stream.read)
        try:
            while chunk := read(_CHUNK):
                sink.write(chunk)
        except EOFError:
            return sink.getvalue(), True
        return sink.getvalue(), False

    def _decompress(self, data: bytes) -> tuple[bytes, bool]:
        source = io.BytesIO(data)
        if data.startswith(b"\x1f\x9d"):
            sink = _Sink(self, raises=False)
            ncompress.decompress(_Source(data, sink), sink)
            self.admit(sink.size)
            return sink.getvalue(), False
        if data.startswith(b"\x1f\x8b"):
            return self._drain(gzip.GzipFile(fileobj=source))
        with bz2.BZ2File(source) if data.startswith(b"BZh") else lzma.LZMAFile(source) as stream:
            return self._drain(stream)

    def _zip(self, data: bytes) -> Iterator[tuple[str, bytes]]:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
            self._count_members(len(entries))
            self.admit(sum(entry.file_size for entry in entries))
            for entry in entries:
                if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    # Python expands the other methods without regard to the size that is asked for.
                    raise ValueError("the zip file uses a method other than deflate")
                with archive.open(entry) as stream:
                    content, stopped = self._drain(stream)
                if stopped:
                    raise EOFError("the archive is cut short")
                yield entry.filename, content

    def _tar(self, data: bytes) -> Iterator[tuple[str, bytes]]:
        with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
            for entry in archive:
                self._count_members(1)
                if entry.isreg() and (stream := archive.extractfile(entry)):
                    self.admit(entry.size)
                    yield entry.name, stream.read()
            # tarfile takes a missing or damaged header for the end, which would lose members in silence.
            if data[archive.offset : archive.offset + tarfile.BLOCKSIZE] != bytes(tarfile.BLOCKSIZE):
                raise EOFError("the archive is cut short")

    def _expand_hatanaka(self, data: bytes, name: str) -> tuple[bytes, bool]:
        """Run the reference decoder ourselves, since its Python wrapper puts no bound on the output."""
        program = resources.files("hatanaka.bin") / ("crx2rnx.exe" if os.name == "nt" else "crx2rnx")
        whole = data.endswith(b"\n")
        with tempfile.TemporaryFile() as source, tempfile.TemporaryFile() as errors:
            # A last line without its end may have lost digits, which differences would hide.
            source.write(data if whole else data[: data.rfind(b"\n") + 1])
            source.seek(0)
            with subprocess.Popen([str(program), "-"], stdin=source, stdout=subprocess.PIPE, stderr=errors) as process:
                assert process.stdout is not None
                text, _ = self._drain(process.stdout)
            errors.seek(0)
            complaint = " ".join(errors.read(300).decode("ascii", "replace").split())
        if process.returncode and data.endswith(b"\n\n"):
            # A blank line is data in this format, so those at the end go only once they have proved to be strays.
            return self._expand_hatanaka(data.rstrip() + b"\n", name)
        if process.returncode == 0 or "truncated" in complaint:
            return text.replace(b"\r\n", b"\n") if b"\r" in text else text, process.returncode != 0 or not whole
        raise InputError(f"{name}: its Hatanaka compression is damaged ({complaint or 'the decoder stopped'})")


class _Sink(io.BytesIO):
    """Collects unpacked bytes up to the allowance."""

    def __init__(self, unpacker: _Unpacker, raises: bool = True) -> None:
        super().__init__()
        self.unpacker, self.raises, self.size = unpacker, raises, 0

    @property
    def full(self) -> bool:
        return self.size > self.unpacker.bytes_left

    def write(self, chunk: bytes) -> int:  # type: ignore[override]
        self.size += len(chunk)
        if self.raises:
            self.unpacker.admit(self.size)
        return len(chunk) if self.full else super().write(chunk)


class _Source(io.BytesIO):
    """Runs dry once the sink is full: an exception must not cross ncompress's C++ stream buffers."""

    def __init__(self, data: bytes, sink: _Sink) -> None:
        super().__init__(data)
        self.sink = sink

    def read(self, size: int | None = -1) -> bytes:
        return b"" if self.sink.full else super().read(size)


def decode(data: bytes) -> bytes:
    """UTF-8 with LF, from whatever an editor or a spreadsheet saved."""
    encoding = _wide_encoding(data)
    if encoding:
        data = data.decode(encoding, "replace").encode()
    data = data.removeprefix(codecs.BOM_UTF8)
    if b"\0" in data[:1000]:
        return data  # not text; recognition says so
    if not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            # Only names and comments can differ between code pages, never a number.
            data = data.decode("cp1252", "replace").encode()
        data = data.replace("\N{NO-BREAK SPACE}".encode(), b" ").replace("\N{MINUS SIGN}".encode(), b"-")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a")  # the end mark of DOS


def _wide_encoding(data: bytes) -> str | None:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = data[0:16:2], data[1:16:2]
    if len(odd) == 8 and all(even) and not any(odd):
        return "utf-16-le"
    if len(odd) == 8 and all(odd) and not any(even):
        return "utf-16-be"
    return None
