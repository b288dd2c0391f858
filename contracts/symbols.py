"""Trading symbols: GBAZ02C280, COPBA00, GB29BA03."""

import re
from dataclasses import dataclass

from tahvil.message import Message, Refused
from tahvil.persian.text import code

MONTHS = ("FA", "OR", "KH", "TR", "MO", "SH", "ME", "AB", "AZ", "DY", "BA", "ES")
CALL, PUT = "C", "P"
_SYMBOL = re.compile(rf"([A-Z]+?)(\d\d)?({'|'.join(MONTHS)})(\d\d)(?:([CP])([1-9]\d{{0,11}}))?", re.ASCII)


@dataclass(frozen=True)
class Symbol:
    prefix: str
    year: int
    month: int
    right: str = ""  # CALL, PUT, or empty for a future
    digits: int = 0  # the strike, divided by its product's scale
    day: int = 0  # of expiry, for products that put it after the prefix

    def __str__(self) -> str:
        day = f"{self.day:02}" if self.day else ""
        option = f"{self.right}{self.digits}" if self.right else ""
        return f"{self.prefix}{day}{MONTHS[self.month - 1]}{self.year % 100:02}{option}"


def spelled(text: str) -> str:
    return code(text).replace(" ", "").upper()


def parse(text: str) -> Symbol:
    found = _SYMBOL.fullmatch(spelled(text))
    if not found or (found[2] and not 1 <= int(found[2]) <= 31):
        raise Refused(
            Message("“%(value)s” is not a symbol. Symbols look like GBAZ02C280 or COPBA00.", value=text[:40])
        )
    prefix, day, month, year, right, digits = found.groups()
    century = 1300 if int(year) >= 80 else 1400
    return Symbol(
        prefix, century + int(year), MONTHS.index(month) + 1, right or "", int(digits or 0), int(day or 0)
    )
