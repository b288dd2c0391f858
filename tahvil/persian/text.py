"""One spelling for text that people type in many ways."""

import re
import unicodedata

HALF_SPACE = "\u200c"
_OTHER_DIGITS = "۰۱۲۳۴۵۶۷۸۹٠١٢٣٤٥٦٧٨٩０１２３４５６７８９"
_OTHER_DIGIT = re.compile(f"[{_OTHER_DIGITS}]")
_TO_ASCII = str.maketrans(_OTHER_DIGITS, "0123456789" * 3)
_TO_PERSIAN = str.maketrans("0123456789", "۰۱۲۳۴۵۶۷۸۹")
_INVISIBLE = "\u200b\u200d\u200e\u200f\u061c\u202a\u202b\u202c\u202d\u202e"
_INVISIBLE += "\u2060\u2066\u2067\u2068\u2069\ufeff\xad\u0640"
_CONTROLS = "".join(chr(code) for code in range(32) if not chr(code).isspace())
_LETTERS = str.maketrans("يىك", "ییک", _INVISIBLE + _CONTROLS)
_SHAPED = re.compile("[\ufb50-\ufdff\ufe70-\ufefc]+")  # joined forms of letters, as copied from a PDF
_ODD = re.compile(f"[يىك{_INVISIBLE}{_CONTROLS}\ufb50-\ufefc]")
_LOOSE = str.maketrans(
    "ةۀأإآؤئ", "ههاااوی", HALF_SPACE + " _-\u064b\u064c\u064d\u064e\u064f\u0650\u0651\u0652\u0654"
)


def ascii_digits(text: str) -> str:
    return text.translate(_TO_ASCII) if _OTHER_DIGIT.search(text) else text  # looking is quicker


def persian_digits(text: str) -> str:
    return text.translate(_TO_PERSIAN)


def tidy(text: str) -> str:
    """Prose as it is stored: Persian ی and ک, single spaces, no invisible marks but the half-space."""
    if text.isascii() and text.isalnum():
        return text
    text = unicodedata.normalize("NFC", text)
    if _ODD.search(text):  # translating is slow, and most text needs none
        text = _SHAPED.sub(lambda found: unicodedata.normalize("NFKC", found[0]), text).translate(_LETTERS)
    return " ".join(text.split()).strip(HALF_SPACE + " ")


def code(text: str) -> str:
    """A code or symbol as it is stored: tidy, with ASCII digits and no half-spaces."""
    text = tidy(text)
    return text if text.isascii() else ascii_digits(text).replace(HALF_SPACE, "")


def fold(text: str) -> str:
    """A key for comparing: the same whatever the case, spacing, digits and forms of letters."""
    return code(unicodedata.normalize("NFKC", text)).translate(_LOOSE).casefold()
