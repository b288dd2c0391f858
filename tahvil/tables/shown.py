"""What a cell shows, where that says more than the value it holds: a unit, a sign, or a code's zeros."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import cache

from tahvil.message import Refused
from tahvil.persian.text import code
from tahvil.tables import cells, wording
from tahvil.tables.grid import ANYWHERE, Cell, Sheet

_SECTION = re.compile(r'(?:"[^"]*"|\\.|[^;])*')
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|([^\x00-\x7f]|[$()-])')
# A code's format: zeros that pad it, after letters or zeros that are always shown.
_PADDED = re.compile(
    r'(?:\[[^\]]*\])*(?:((?:"[A-Za-z]+"|\\[A-Za-z])(?=00)|(?:"0+"|\\0)+)|(?=#*0[0#]))#*(0[0#]*|(?<=#))(?:;.*)?'
)
_SHOWN_NEGATIVE = re.compile(r"-[#0,]+|[#0,]+-|\([#0,]+\)")
_SCALES = (10**3, 10**6, 10**9)
_DATE_OR_CODE = re.compile(r":|\d[/-]\d\d?[/-]\d|^0\d+$")


@dataclass(frozen=True)
class _Section:
    words: str
    divisor: int  # a comma after the digits shows thousands
    negative: bool


@cache
def _sections(pattern: str) -> list[_Section]:
    found = []
    for section in filter(None, _SECTION.findall(pattern)):
        words = "".join(map("".join, _LITERAL.findall(section))).strip("()- ")
        bare = _LITERAL.sub(lambda m: m[0][-1] if m[0][-1] in "()-" and m[0][0] != "_" else "", section)
        if not re.search("[0#?@]|General", bare):
            words = ""  # they stand in place of the figure, as for a yes
        commas = re.search(r"[0#](,+)(?![0#,])", bare)
        divisor = 1000 ** len(commas[1]) if commas else 1
        found.append(_Section(words, divisor, bool(_SHOWN_NEGATIVE.fullmatch(bare.strip()))))
    return found or [_Section("", 1, False)]


def is_telling(pattern: str) -> bool:
    sections = _sections(pattern)
    said = any(s.divisor > 1 or wording.units(s.words) or _matters(s.words, 1) for s in sections)
    return said or sections[0].negative or bool(_PADDED.fullmatch(pattern))


def by_format(value: float, pattern: str, sheet: Sheet) -> Cell:
    """The value, or text with all its digits and what its number format adds."""
    if (padded := _PADDED.fullmatch(pattern.replace("General", "0"))) and value.is_integer() and value >= 0:
        return re.sub(r'["\\]', "", padded[1] or "") + cells.written(value).zfill(len(padded[2]))
    sections = _sections(pattern)
    section = sections[1] if value < 0 and len(sections) > 1 else sections[0]
    if sections[0].negative and (value > 0 or not section.negative):
        value = -value
    elif section is not sections[0] and wording.OWED_TO.search(wording.spelt(section.words)):
        value = -value  # a ledger that holds credits below zero
    return _worded(value, section.words, section.divisor, sheet)


def beside_text(pattern: str, sheet: Sheet) -> None:
    """A format adds its last words to text too, such as a heading or a figure stored as text."""
    if "@" in pattern and (ANYWHERE, words := _sections(pattern)[-1].words) not in sheet.margins:
        sheet.margins.append((ANYWHERE, words))


def by_text(value: float, text: str, sheet: Sheet) -> Cell:
    """Likewise, where the file gives the rounded text that was shown beside the exact value."""
    plain = code(text)
    if _DATE_OR_CODE.search(plain):
        return text
    digits, divisor = re.match(r"\D*(\d[\d,٬]*(?:[.٫]\d+)?)(?![\d.,]*[eE][+-]?\d)", plain), 1
    if digits and value and (seen := float(re.sub("[,٬]", "", digits[1]).replace("٫", "."))):
        divisor = next((size for size in _SCALES if 0.5 <= abs(value) / size / seen <= 2), 1)
    words = re.sub(r"[\d.,٬٫()−-]+", " ", plain).strip() if re.search(r"\d", plain) else ""
    if value < 0 and wording.OWED_TO.search(words.lower()):
        value = -value
    return _worded(value, words, divisor, sheet)


def is_shortened(text: str, value: float) -> bool:
    """Whether text shows a value in its thousands or millions, or without its sign."""
    with suppress(Refused):
        ratio = value / float(cells.decimal(text) or math.inf)
        return ratio == -1 or any(0.5 <= ratio / size <= 2 for size in _SCALES)
    return False


def _matters(words: str, divisor: int) -> bool:
    zeros = bool(re.fullmatch("[,٬]?0[,٬0]*", code(words)))  # thousands, with their zeros only painted on
    return wording.qualifies(words) or (divisor == 1 and (zeros or wording.is_unknown(words)))


def _worded(value: float, words: str, divisor: int, sheet: Sheet) -> Cell:
    factors = {unit.factor for unit in wording.units(words)}
    sheet.shows_scaled |= divisor > 1
    if factors == {1} and (ANYWHERE, words) not in sheet.margins:
        sheet.margins.append((ANYWHERE, words))
    if not value or not _matters(words, divisor) or (divisor > 1 and factors <= {0, divisor}):
        return value
    exact = Decimal(cells.written(value)) / divisor
    return f"{exact:.0f} {words}" if exact == exact.to_integral() else f"{exact:.12f} {words}"
