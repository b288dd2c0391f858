"""Sheba, the Iranian IBAN."""

import re

from tahvil.message import Message, Refused
from tahvil.persian.text import ascii_digits, tidy


def parse(text: str) -> str:
    """IR and 24 digits, however spaced, and with or without its IR."""
    digits = re.sub(r"[\s.-]", "", ascii_digits(tidy(text))).upper().removeprefix("IR")
    # The check digits move to the end, behind IR written as 1827.
    if not re.fullmatch(r"[0-9]{24}", digits) or int(f"{digits[2:]}1827{digits[:2]}") % 97 != 1:
        raise Refused(
            Message("“%(value)s” is not a Sheba: IR and 24 digits that pass its check.", value=text[:40])
        )
    return f"IR{digits}"


def bank_code(sheba: str) -> str:
    """The three digits that name a parsed Sheba's bank."""
    return sheba[4:7]
