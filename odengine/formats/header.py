"""The labelled header lines that the RINEX family and ANTEX share."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from odengine.formats.records import SIMULATED_MARK
from odengine.formats.text import Text
from odengine.version import VERSION

MAX_HEADER_LINES = 100_000

# Labels belong in column 61. They stand earlier after accents padded by bytes, and later in clock files of 3.04.
_EARLIEST_LABEL = 52


@dataclass(frozen=True)
class Header:
    lines: list[tuple[int, str]]  # row and content

    def all(self, label: str) -> list[tuple[int, str]]:
        """Row and content, without the label, of each line that bears it."""
        found = ((row, line, line.find(label, _EARLIEST_LABEL)) for row, line in self.lines if label in line)
        return [(row, line[:at].ljust(60)) for row, line, at in found if at >= 0]

    def first(self, label: str) -> tuple[int, str]:
        """The content is empty where no line bears the label."""
        for row, line in self.lines:
            if label in line and (at := line.find(label, _EARLIEST_LABEL)) >= 0:
                return row, line[:at].ljust(60)
        return 0, ""

    def field(self, label: str, start: int = 0, end: int = 60) -> str:
        return self.first(label)[1][start:end].strip()

    @property
    def end(self) -> int:
        """The row after the header."""
        return self.lines[-1][0] + 1

    @property
    def simulated(self) -> bool:
        return is_simulated(content for _, content in self.all("COMMENT"))


def read_header(text: Text, label: str = "RINEX VERSION / TYPE") -> tuple[Header, float]:
    """The header and the format's version. Its first line must bear `label`."""
    lines: list[tuple[int, str]] = []
    for row, line in text.lines():
        if not lines and label not in line:
            raise text.error(row, f"the file should begin with a line labelled {label}")
        lines.append((row, line))
        if line.find("END OF HEADER", _EARLIEST_LABEL) >= 0:
            return Header(lines), text.number(lines[0][0], lines[0][1][:9], "the version")
        if len(lines) > MAX_HEADER_LINES:
            break
    raise text.error(lines[-1][0] if lines else 0, "END OF HEADER is missing; the file is cut short or damaged")


def is_simulated(comments: Iterable[str]) -> bool:
    return any(comment.strip().startswith(SIMULATED_MARK) for comment in comments)


def antenna_model(line: str) -> str:
    """The name of an IGS antenna model in a line, such as igs14_2108 or only igs14."""
    match = re.search(r"\big[sbcr][0-9r]\d(_\d{4})?", line.lower())
    return match[0] if match else ""


def printable(content: str) -> str:
    """ASCII on one line, so that no name or comment can shift a column or start a record."""
    return "".join(letter if " " <= letter <= "~" else "?" for letter in content)


def labelled(content: str, label: str) -> str:
    return f"{printable(content):60.60}{label}"


def origin_lines(agency: str, created: datetime | None, simulated: bool) -> list[str]:
    stamp = f"{created:%Y%m%d %H%M%S} UTC" if created else ""
    program = labelled(f"{'Podium ' + VERSION:20.20}{agency:20.20}{stamp}", "PGM / RUN BY / DATE")
    return [program, labelled(SIMULATED_MARK, "COMMENT")] if simulated else [program]


def to_bytes(lines: Iterable[str]) -> bytes:
    return ("\n".join(lines) + "\n").encode("ascii")
