"""`python -m odengine` is the command, with an orderly end for profilers and debuggers."""

import gc

from odengine.cli import main

if __name__ == "__main__":
    status = main()
    gc.freeze()  # or the end of the process would first search all of its objects for cycles
    raise SystemExit(status)
