#!/usr/bin/env python3
"""Run a Tahvil command in a checkout, with the environment that bin/setup built."""

import os
import sys
from importlib.util import find_spec
from pathlib import Path

if __name__ == "__main__":
    venv = Path(__file__).resolve().parent / ".venv"
    if find_spec("django_jalali") is None:
        if not venv.exists() or Path(sys.prefix).resolve() == venv.resolve():
            sys.exit("Tahvil's packages are not installed. Run bin/setup first.")
        os.execv(venv / "bin/python", [str(venv / "bin/python"), *sys.argv])

    from tahvil.cli import main

    main()
