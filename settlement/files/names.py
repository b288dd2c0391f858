"""What a file's name says."""

import re
from datetime import time

from tahvil.persian.text import ascii_digits

_TIMED = re.compile(r"(?:cash|holdings)(?:-2)?-([01][0-9]|2[0-3])([0-5][0-9])(?:\.\w+)?", re.IGNORECASE)


def time_in(name: str) -> time | None:
    """When a statement was taken: cash-1530.csv, at 15:30."""
    found = _TIMED.fullmatch(ascii_digits(name))
    return time(int(found[1]), int(found[2])) if found else None
