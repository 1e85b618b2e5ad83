#!/usr/bin/env python3
"""Podium's commands in a checkout. Installed as a package, the same is `podium`."""

import os
import sys
from pathlib import Path

if __name__ == "__main__":
    environment = Path(__file__).resolve().parent / ".venv"
    interpreter = environment / "bin" / "python"
    # Outside any virtual environment, use the one that `make setup` made.
    if sys.prefix == sys.base_prefix and interpreter.exists():
        os.execv(interpreter, [str(interpreter), *sys.argv])

    from webapp.manage import main

    main()
