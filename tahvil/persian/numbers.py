"""Numbers as Iranians write them. Whatever could be read in two ways is refused."""

import re
from decimal import Decimal

from persiantools import digits

from tahvil.message import Message, Refused
from tahvil.money import LARGEST
from tahvil.persian.text import code

MINUS = r"بدهکار|بد|منفی|منهای|\(-\)|debit|dr\.?"
PLUS = r"بستانکار|بس|مثبت|credit|cr\.?"

# The stretching stroke of Persian script and the soft hyphen both look like a minus, and are typed for one.
_DASHES = str.maketrans(dict.fromkeys("−–—‐‑‒―﹣－ـ\xad", "-"))
_MARKS = str.maketrans("،٬’'", ",,,,")
_STRETCHED = re.compile(r"(?<=[ء-غف-یپچژکگ])ـ+(?=[ء-غف-یپچژکگ])")
_SIGN_WORD = re.compile(rf"\(?(?:({MINUS})|{PLUS})\)?", re.IGNORECASE)
_APART = re.compile(r"\d[^\w\s]*(?:\s{2,}|[\n\r\t\v\x85\u2028])\W*\d")
_GROUPED = re.compile(r"[1-9]\d{0,2}([,/ ])\d{3}(?:\1\d{3})*", re.ASCII)
_DOTTED = re.compile(r"[1-9]\d{0,2}(?:\.\d{3})+", re.ASCII)
_SCIENTIFIC = re.compile(r"(\d+)(?:[.,/٫](\d+))?[eE]([+-]?\d+)", re.ASCII)
_DECIMAL = re.compile(r"(\d+|[1-9]\d{0,2}(?:,\d{3})+|[1-9]\d{0,2}(?: \d{3})+)(?:[./٫](\d+))?", re.ASCII)
# A comma is a decimal point only where it cannot be a thousands mark, even a mistyped one.
_COMMA_DECIMAL = re.compile(r"(0),(\d+)|([1-9]\d{3,}|[1-9]\d{0,2}(?:[. ]\d{3})+),(\d\d?)", re.ASCII)
_MISGROUPED = re.compile(r"[\d, ]{2,}/\d{3}", re.ASCII)
_WHOLE_UNIT = re.compile(r"^(?:ریال|irr) ?| ?(?:ریال|rials?|irr|rls|عدد|قرارداد)$", re.IGNORECASE)
_DOLLARS = re.compile(r"^(?:\$|usd) ?| ?(?:\$|usd|دلار)$", re.IGNORECASE)
_TOMANS = re.compile("تومان|تومن|toman", re.IGNORECASE)
_LONGEST = 40


def parse_whole(text: str) -> int:
    """A whole number, with or without thousands marks (, ، ٬ / or a space)."""
    if len(text) < 16 and text.isascii() and text.isdigit():
        return int(text)
    sign, body = _signed(text, _WHOLE_UNIT)
    if body.isascii() and body.isdigit():
        value = int(body)
    elif grouped := _GROUPED.fullmatch(body):
        value = int(body.replace(grouped[1], ""))
    elif _DOTTED.fullmatch(dotted := body.replace("٫", ".")) and dotted.count(".") > 1:
        value = int(dotted.replace(".", ""))
    elif _DOTTED.fullmatch(dotted) or _MISGROUPED.fullmatch(body):
        raise Refused(
            Message(
                "In “%(value)s” the point could mark thousands or a fraction. Write it without points.",
                value=text,
            )
        )
    else:
        number = _decimal(body, text)
        if number != int(number):
            raise Refused(Message("“%(value)s” is a fraction. Write a whole number.", value=text))
        value = int(number)
    if value > LARGEST:
        raise Refused(Message("“%(value)s” is too large.", value=text))
    return sign * value


def parse_decimal(text: str) -> Decimal:
    """A rate or a dollar price, where / and ٫ are decimal points. A percent sign divides by 100."""
    sign, body = _signed(text, _DOLLARS)
    bare = re.sub("^[%٪] ?| ?(?:[%٪]|درصد)$", "", body, count=1)
    return sign * _decimal(bare, text) / (100 if bare != body else 1)


def several_figures(text: str) -> Message:
    shown = " ".join(text[:_LONGEST].split())
    return Message(
        "“%(value)s” may be more than one figure. Write one in each cell, with no spaces.", value=shown
    )


def _signed(text: str, unit: re.Pattern[str]) -> tuple[int, str]:
    if _APART.search(text[:200]):
        raise Refused(several_figures(text))
    body = code(_STRETCHED.sub("", text).translate(_DASHES)).translate(_MARKS)
    if word := _SIGN_WORD.search(body):
        sign, body = _sign((body[: word.start()] + body[word.end() :]).strip(), unit)
        if sign < 0 and not word[1]:
            raise Refused(Message("“%(value)s” is both a credit and below zero. Keep one sign.", value=text))
        sign = -1 if word[1] else 1
    else:
        sign, body = _sign(body, unit)
    if _TOMANS.search(body):
        raise Refused(Message("“%(value)s” is in tomans. Write it in rials.", value=text))
    return sign, unit.sub("", body)


def _sign(body: str, unit: re.Pattern[str]) -> tuple[int, str]:
    if len(body) > _LONGEST:
        raise Refused(Message("“%(value)s” is not a number.", value=body[:_LONGEST] + "…"))
    body = unit.sub("", body)
    if body[:1] + body[-1:] in ("()", ")("):  # right-to-left text may mirror them
        return -1, body[1:-1].strip()
    if body.startswith("-"):
        return -1, body[1:].strip()
    if body.endswith("-"):  # as right-to-left programs write it
        return -1, body[:-1].strip()
    return 1, body.removeprefix("+")


def _decimal(body: str, text: str) -> Decimal:
    if power := _SCIENTIFIC.fullmatch(body):
        if -30 < int(power[3]) <= len(power[2] or ""):  # no zeros stand in for lost digits
            return Decimal(f"{power[1]}.{power[2] or 0}E{power[3]}")
        raise Refused(
            Message(
                "Excel has rounded “%(value)s” and its last digits are lost. "
                "Format the column as a number with no decimals, and save the file again.",
                value=text,
            )
        )
    if comma := _COMMA_DECIMAL.fullmatch(body):
        body = re.sub("[. ]", "", comma[1] or comma[3]) + "." + (comma[2] or comma[4])
    elif body.startswith((".", "٫")):
        body = f"0{body}"
    if not (found := _DECIMAL.fullmatch(body)):
        raise Refused(Message("“%(value)s” is not a number.", value=text))
    return Decimal(re.sub("[, ]", "", found[1]) + (f".{found[2]}" if found[2] else ""))


def in_words(amount: int) -> str:
    """An amount in Persian words, as written under the figure on a receipt."""
    trillions, rest = divmod(abs(amount), 10**12)
    if trillions < 1000:
        words = digits.to_word(abs(amount))
    else:  # beyond the library's largest scale
        words = f"{digits.to_word(trillions)} تریلیون" + (f" و {digits.to_word(rest)}" if rest else "")
    return f"منفی {words}" if amount < 0 else words
