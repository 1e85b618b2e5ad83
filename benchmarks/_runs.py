"""What the benchmarks share: the real data, the scorer, and commands timed as whole processes."""

import importlib.util
import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
COMMAND = Path(sys.executable).with_name("odengine")
SHARED = Path(os.environ.get("PODIUM_SHARED", ROOT.parent / "shared"))
DATA = SHARED / "data"
GRACE = DATA / "grace-a-2007"
OBSERVED, ANTENNAS, REFERENCE = "graa0800.07o.gz", "igs05_1402.atx.gz", "GRAA_07_080.sp3.gz"
FINAL = ("cod14193.sp3.gz", "cod14193.clk.gz", ANTENNAS)
L1, IONOSPHERE_FREE = "0.451,0,0", "0.414,0,0"


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def timed(command: Sequence[object], folder: Path | None = None, cores: int = 1) -> Cost:
    """On so many cores, where the system lets us choose, and with as many threads for linear algebra."""
    words, environment = list(map(str, command)), {**os.environ, "OPENBLAS_NUM_THREADS": str(cores)}
    stopwatch = [sys.executable, "-S", ROOT / "benchmarks" / "_stopwatch.py", str(cores), *words]
    done = subprocess.run(stopwatch, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"failed: {' '.join(words)}\n{done.stderr[-2000:]}")
    return Cost(*map(float, done.stdout.split()))


def podium(
    method: str, files: Iterable[Path], out: Path, cores: int = 1, **settings: object
) -> tuple[Cost, dict[str, Any]]:
    """The command's cost and its summary."""
    options = [f"--preset={value}" if key == "preset" else f"--set={key}={value}" for key, value in settings.items()]
    cost = timed([COMMAND, method, *files, "--out", out, *options], cores=cores)
    return cost, json.loads((out / "summary.json").read_bytes())


@cache
def scorer() -> ModuleType:
    """The independent scorer, which also shows that the real data are there."""
    spec = importlib.util.spec_from_file_location("score", SHARED / "tools" / "score.py")
    if spec is None or spec.loader is None or not GRACE.is_dir():
        sys.exit(f"the real data are not in {SHARED}; set PODIUM_SHARED")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def chosen_parts(*parts: Callable[..., Any]) -> list[Callable[..., Any]]:
    """Those that the command line names, or all."""
    by_name = {part.__name__: part for part in parts}
    if set(sys.argv[1:]) - set(by_name):
        sys.exit(f"usage: {sys.argv[0]} [PART...], of {', '.join(by_name)}")
    return [by_name[name] for name in sys.argv[1:] or by_name]
