"""Podium beside RTKLIB and georinex on the unpacked GRACE-A day, and how batch POD grows with the arc.

    python benchmarks/speed.py [PART...]

The parts are methods, reading and arcs; by default all. Each run is a whole process on one core, with default
settings and every output written. RTKLIB is Debian's package rtklib.
"""

import gzip
import shutil
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
from _runs import FINAL, GRACE, IONOSPHERE_FREE, L1, OBSERVED, REFERENCE, SHARED, podium, scorer, timed

import odengine
from odengine.formats.load import load_inputs
from odengine.report.html import plotly_script_path

PAIRS = 5
AIMS = {"ppp": (0.6, 400), "realtime": (1.0, 400), "pod": (2.0, 800)}  # of RTKLIB's time, and megabytes


def unpacked(folder: Path, name: str) -> Path:
    path = folder / name.removesuffix(".gz")
    path.write_bytes(gzip.decompress((GRACE / name).read_bytes()))
    return path


def rtklib_error(path: Path) -> float:
    """3D RMS after 30 minutes, with the antenna's height taken off."""
    score = scorer()
    rows = [
        line.replace("/", " ").replace(":", " ").split() for line in path.read_text().splitlines() if line[0] != "%"
    ]
    dated = len(rows[0][0]) == 4 and "." not in rows[0][1]
    times = [score.gps_seconds(*row[:6]) if dated else int(row[0]) * 604_800 + float(row[1]) for row in rows]
    position = np.array([row[6:9] if dated else row[2:5] for row in rows], float)
    position *= 1 - 0.414 / np.linalg.norm(position, axis=1, keepdims=True)
    return score.score((np.rint(times), position, np.nan * position), score.read_track(GRACE / REFERENCE), 30)[
        "rms_3d_m"
    ]


def methods(folder: Path) -> None:
    if not shutil.which("rnx2rtkp"):
        sys.exit("RTKLIB is not installed; on Debian, apt install rtklib")
    score, files = scorer(), [unpacked(folder, name) for name in (OBSERVED, *FINAL)]
    given = [files[0], unpacked(folder, "brdc0800.07n.gz"), *files[1:3]]
    peer = ["rnx2rtkp", "-k", SHARED / "peers" / "rtklib-grace.conf", "-o", "out.pos", *(path.name for path in given)]
    for method, (ratio_aim, memory_aim) in AIMS.items():
        offset, out = L1 if method == "realtime" else IONOSPHERE_FREE, folder / method
        pairs = [(timed(peer, folder), *podium(method, files, out, antenna_offset=offset)) for _ in range(PAIRS)]
        ratio = median(own.seconds / other.seconds for other, own, _ in pairs)
        tracks = score.read_track(out / "orbit.sp3"), score.read_track(GRACE / REFERENCE)
        stages = {
            stage: median(summary["elapsed_s"][stage] for *_, summary in pairs) for stage in pairs[0][2]["elapsed_s"]
        }
        page = ((out / "report.html").stat().st_size - plotly_script_path().stat().st_size) / 1e6
        print(
            f"{method}: {median(own.seconds for _, own, _ in pairs):.2f} s beside RTKLIB's "
            f"{median(other.seconds for other, *_ in pairs):.2f} s, ratio {ratio:.2f} (aim {ratio_aim}), "
            f"{max(own.megabytes for _, own, _ in pairs):.0f} MB (aim {memory_aim}), "
            f"3D RMS {score.score(*tracks, 0 if method == 'pod' else 30)['rms_3d_m']:.3f} m, page {page:.1f} MB"
        )
        print("   ", ", ".join(f"{stage} {seconds:.2f} s" for stage, seconds in stages.items()), flush=True)
    print(f"RTKLIB: {pairs[0][0].megabytes:.0f} MB, 3D RMS {rtklib_error(folder / 'out.pos'):.2f} m")


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def reading(folder: Path) -> None:
    import georinex

    from odengine.dynamics.gravity import egm2008, harmonic_acceleration, truncate

    path = unpacked(folder, OBSERVED)
    with warnings.catch_warnings(action="ignore"):
        own, other = best_time(lambda: load_inputs([path])), best_time(lambda: georinex.load(path))
    print(f"reading the day's RINEX: {own:.3f} s, georinex {other:.2f} s, {other / own:.1f} times faster (aim 20)")
    for degree in (70, 120):
        field = truncate(egm2008(), degree)
        arguments = (3.1e6, -4.2e6, 4.4e6), field.gm, field.radius, degree, field.terms
        seconds = best_time(lambda: [harmonic_acceleration(*arguments) for _ in range(10_000)])  # noqa: B023
        print(f"gravity to degree {degree}: {100 * seconds:.1f} µs a call from Python")


def arcs(folder: Path) -> None:
    for days in (1, 7, 10):
        (folder / "arc.toml").write_text(f"duration = {days * 86_400}")
        files = odengine.simulate(folder / "arc.toml", folder / f"days-{days}")
        cost, summary = podium("pod", files, folder / "arc")
        error = summary["accuracy"]["position_3d_m"]
        print(
            f"pod, simulated, {days} days: {cost.seconds:.1f} s, {cost.megabytes:.0f} MB, 3D RMS {error:.3f} m",
            flush=True,
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (methods, reading, arcs)}
    with TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or parts:
            parts[name](Path(scratch))
