"""What the benchmarks share: the real data, and commands timed as whole processes on one core."""

import importlib.util
import json
import os
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

SHARED = Path(os.environ.get("PODIUM_SHARED", Path(__file__).resolve().parents[2] / "shared"))
GRACE = SHARED / "data" / "grace-a-2007"
OBSERVED, ANTENNAS, REFERENCE = "graa0800.07o.gz", "igs05_1402.atx.gz", "GRAA_07_080.sp3.gz"
FINAL = ("cod14193.sp3.gz", "cod14193.clk.gz", ANTENNAS)
L1, IONOSPHERE_FREE = "0.451,0,0", "0.414,0,0"


@dataclass(frozen=True)
class Timed:
    seconds: float
    megabytes: float


def timed(command: Sequence[object], folder: Path | None = None) -> Timed:
    start = time.perf_counter()
    process = subprocess.Popen(
        list(map(str, command)), cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(process.pid, sorted(os.sched_getaffinity(0))[-1:])
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(map(str, command))}")
    return Timed(time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6)


def podium(method: str, files: Iterable[Path], out: Path, **settings: object) -> tuple[Timed, dict[str, Any]]:
    """The command's cost and its summary."""
    options = [f"--preset={value}" if key == "preset" else f"--set={key}={value}" for key, value in settings.items()]
    cost = timed([sys.executable, "-m", "odengine", method, *files, "--out", out, *options])
    return cost, json.loads((out / "summary.json").read_bytes())


def scorer() -> ModuleType:
    """The independent scorer, which also shows that the real data are there."""
    spec = importlib.util.spec_from_file_location("score", SHARED / "tools" / "score.py")
    if spec is None or spec.loader is None or not GRACE.is_dir():
        sys.exit(f"the real data are not in {SHARED}; set PODIUM_SHARED")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
