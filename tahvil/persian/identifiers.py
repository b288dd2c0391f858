"""National IDs and shareholder codes. Each function takes text already passed through `text.code`."""

import re
from itertools import cycle

_SHAREHOLDER = re.compile(r"[\u0621-\u064aپچژکگی]{3}[0-9]{5}")


def is_shareholder_code(text: str) -> bool:
    return bool(_SHAREHOLDER.fullmatch(text))


def is_national_id(text: str) -> bool:
    """A person's ten digits or a legal entity's eleven, with the right check digit."""
    if not re.fullmatch(r"[0-9]{10,11}", text):
        return False
    *body, check = map(int, text)
    if len(text) == 10:
        rest = sum(digit * weight for digit, weight in zip(body, range(10, 1, -1), strict=True)) % 11
        return check == (rest if rest < 2 else 11 - rest)
    shift = body[9] + 2
    rest = sum((digit + shift) * weight for digit, weight in zip(body, cycle((29, 27, 23, 19, 17)))) % 11
    return check == rest % 10
