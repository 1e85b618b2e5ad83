import subprocess
import sys
from pathlib import Path

from odengine import api, warmup

JOBS = """
import gc, sys
from pathlib import Path
from numba.core.dispatcher import Dispatcher
from tests.methods.flights import grace, simulated
from tests.methods.test_ppp import station

shared = Path(sys.argv[1])
for method in ("realtime", "ppp", "pod"):
    grace(shared, "gaps").cut(13_000).solve(method)
    grace(shared, "broadcast").cut(3600).only("C1C").solve(method)
station(shared).cut(3600).solve("ppp", smooth=True)
simulated("burn").solve("pod", prediction=600)
simulated("fusion").solve("realtime")
kernels = [item for item in gc.get_objects() if isinstance(item, Dispatcher)]
print(len([kernel for kernel in kernels if kernel.stats.cache_hits]))
print([kernel.py_func.__name__ for kernel in kernels if kernel.stats.cache_misses])
"""


def test_after_the_warm_up_no_job_compiles(shared):
    root = Path(__file__).parents[1]
    subprocess.run([sys.executable, "-m", "odengine.warmup"], cwd=root, check=True)
    run = subprocess.run([sys.executable, "-c", JOBS, shared], cwd=root, check=True, capture_output=True, text=True)
    loaded, compiled = run.stdout.splitlines()
    assert int(loaded) > 10
    assert compiled == "[]"


def test_another_processor_is_compiled_for_and_the_first_stays_ready(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(api, "simulate", lambda *_: [])
    monkeypatch.setattr(api, "run", lambda *_, **__: {})
    compiled = []
    for processor in ("first", "first", "second", "first"):
        monkeypatch.setattr(warmup, "_processor", lambda name=processor: name)
        compiled.append(warmup.warm_up())
    assert compiled == [True, False, True, False]
