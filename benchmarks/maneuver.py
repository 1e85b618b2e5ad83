"""The method `maneuver` against its targets: accuracy on real and simulated data, time and memory.

    python benchmarks/maneuver.py [CASE...] [--seed N]

The cases are burn, untouched, c03, spot5, broadcast, simulated and simulated-one-core; by default all. The real
data are read from ../shared, or from PODIUM_SHARED. Exits with 1 if a target is missed.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from odengine.simulation.network_scenarios import NETWORK_SCENARIOS
from odengine.simulation.simulate import simulate

SHARED = Path(os.environ.get("PODIUM_SHARED", Path(__file__).resolve().parents[2] / "shared"))
DATA = SHARED / "data"
DIRECTIONS = ("radial", "along", "cross")
PAPER_MEANS = {"C03": (0.30, 2.34, 0.42), "C07": (0.33, 0.62, 0.26)}  # Qiao and Chen's Table 5, for a GEO and an IGSO

Row = tuple[str, str, str, bool | None]  # the quantity, its value, its target, and whether that is met


@dataclass(frozen=True)
class Run:
    summary: dict[str, Any]
    out: Path
    seconds: float
    processor_seconds: float
    gigabytes: float


def solve(files: Iterable[Path], out: Path, cores: int = 2) -> Run:
    """The command in a process of its own, on so many cores where the system lets us choose."""
    command = [sys.executable, "-m", "odengine", "maneuver", *map(str, files), "--out", str(out)]
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(process.pid, sorted(os.sched_getaffinity(0))[:cores])
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"the run into {out} failed")
    seconds, unit = time.perf_counter() - start, 1 if sys.platform == "darwin" else 1024
    summary = json.loads((out / "summary.json").read_bytes())
    return Run(summary, out, seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e9)


def at_most(name: str, value: float, limit: float, unit: str) -> Row:
    return name, f"{value:.3g} {unit}", f"≤ {limit:g} {unit}", value <= limit


def found(run: Run, *satellites: str) -> Row:
    names = [burn["satellite"] for burn in run.summary["burns"]]
    return "burns", " ".join(names) or "none", " ".join(satellites) or "none", names == list(satellites)


def velocity(burn: dict[str, Any], axis: int, true: float, share: float) -> Row:
    value = burn["delta_v_rac"][axis]
    name = f"{burn['satellite']} {DIRECTIONS[axis]} velocity change"
    return name, f"{value:.5f} m/s", f"{true:g} ± {share:.0%}", abs(value / true - 1) <= share


def seconds_off(times: Iterable[str], true: Iterable[datetime]) -> float:
    return max(abs(datetime.fromisoformat(a) - b).total_seconds() for a, b in zip(times, true, strict=True))


def errors(run: Run, truth: Path, satellite: str, limits: Iterable[float]) -> Iterator[Row]:
    """By the independent scorer, over the day of the burn."""
    command = [sys.executable, SHARED / "tools" / "score.py", run.out / "orbit.sp3", truth, "--satellite", satellite]
    scored = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    for direction, limit in zip(DIRECTIONS, limits, strict=True):
        yield at_most(f"{satellite} {direction} RMS", scored[f"{direction}_m"], limit, "m")


def speed(run: Run, seconds: float) -> Iterator[Row]:
    yield at_most("wall time", run.seconds, seconds, "s")
    yield "processor time", f"{run.processor_seconds:.0f} s", "", None
    yield at_most("memory", run.gigabytes, 4, "GB")


def burn(scratch: Path) -> Iterator[Row]:
    folder = DATA / "network-2016"
    products = ("burn-c05/gbm18782.sp3.gz", "gbm18781.sp3.gz", "igs17P49_CoordOnly.snx.gz", "antennas.atx.gz")
    run = solve([*folder.glob("burn-c05/*.16d.gz"), *(folder / name for name in products)], scratch / "out")
    yield found(run, "C05")
    true = [datetime(2016, 1, 5, 9, *moment) for moment in ((9, 0), (29, 30), (50, 30), (53, 30))]
    for own, arc in zip(run.summary["burns"][:1], run.summary["arcs"], strict=False):
        yield velocity(own, 1, -0.1222, 0.01)
        yield "turning points, worst", f"{seconds_off(own['turning_points'], true):.0f} s", "", None
        yield from errors(run, folder / "burn-c05" / "truth-C05.sp3.gz", "C05", (0.5, 2.3, 0.42))
        rms = arc["residual_rms_m"]
        yield at_most("residuals in the burn", 1e3 * rms["during"], round(1e3 * rms["outside"], 1), "mm")
    yield from speed(run, 60)


def untouched(scratch: Path) -> Iterator[Row]:
    yield found(solve((path for path in (DATA / "network-2016").iterdir() if path.is_file()), scratch / "out"))


def c03(scratch: Path) -> Iterator[Row]:
    run = solve((DATA / "beidou-c03-2017").iterdir(), scratch / "out")
    yield found(run, "C03")
    for own in run.summary["burns"]:
        yield velocity(own, 1, -0.129, 0.03)
        inside = "2017-09-01T09:09:00" <= own["centre"] <= "2017-09-01T09:53:30"
        yield "centre", own["centre"][11:], "09:09:00 to 09:53:30", inside


def spot5(scratch: Path) -> Iterator[Row]:
    run = solve((DATA / "spot5-2010").glob("*.sp3.gz"), scratch / "out")
    yield found(run, "L94", "L94")
    logged = datetime(2010, 6, 28, 18, 8, 5), datetime(2010, 6, 28, 18, 58, 51)  # from TAI to GPS time
    for own, moment in zip(run.summary["burns"], logged, strict=False):
        yield velocity(own, 1, 0.01174, 0.05)
        yield at_most("centre's error", seconds_off([own["centre"]], [moment]), 120, "s")


def broadcast(scratch: Path) -> Iterator[Row]:
    run = solve((DATA / "beidou-broadcast-2014").iterdir(), scratch / "out")
    yield found(run, "C01")
    for own in run.summary["burns"]:
        yield "along velocity change", f"{own['delta_v_rac'][1]:.4f} m/s at {own['centre'][11:]}", "", None


def simulated(scratch: Path, seed: int, cores: int) -> Iterator[Row]:
    scenario, folder = NETWORK_SCENARIOS["network"].model_copy(update={"seed": seed}), scratch / "network"
    if not folder.exists():
        simulate(scenario, folder)
    run = solve((path for path in folder.iterdir() if path.name != "truth.sp3"), scratch / "out", cores)
    yield found(run, *(true.satellite for true in scenario.burns))
    for own, true in zip(run.summary["burns"], scenario.burns, strict=False):
        axis = max(range(3), key=lambda k: abs(true.delta_v[k]))
        yield velocity(own, axis, true.delta_v[axis], 0.01)
        points = [scenario.start + timedelta(seconds=point) for point in true.turning_points]
        yield at_most(f"{true.satellite} turning points, worst", seconds_off(own["turning_points"], points), 120, "s")
        yield from errors(run, folder / "truth.sp3", true.satellite, PAPER_MEANS[true.satellite])
    yield from speed(run, 600)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE")
    parser.add_argument("--seed", type=int, default=1, help="of the simulation")
    options = parser.parse_args()
    cases: dict[str, Callable[[Path], Iterator[Row]]] = {
        **{case.__name__: case for case in (burn, untouched, c03, spot5, broadcast)},
        "simulated": lambda scratch: simulated(scratch, options.seed, 2),
        "simulated-one-core": lambda scratch: simulated(scratch, options.seed, 1),
    }
    if unknown := set(options.cases) - set(cases):
        parser.error(f"there is no case {', '.join(sorted(unknown))}")
    missed = False
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.cases or cases:
            for quantity, value, target, met in cases[name](Path(scratch)):
                verdict = {True: "met", False: "MISSED", None: ""}[met]
                print(f"{name:<20}{quantity:<30}{value:<26}{target:<22}{verdict}", flush=True)
                missed |= met is False
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
