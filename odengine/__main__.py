"""`python -m odengine` is the command."""

from odengine.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
