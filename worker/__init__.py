"""The Celery app and its tasks: claim a job, call the engine, store the result."""

import os

# There is a process for each core already. The libraries read these once, when they are first imported.
for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
    os.environ[_variable] = "1"
os.environ.setdefault("NUMBA_NUM_THREADS", "1")
