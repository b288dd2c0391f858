"""Sheba, the Iranian IBAN."""

import re

from stdnum.iso7064 import mod_97_10

from tahvil.message import Message, Refused
from tahvil.persian.text import ascii_digits, tidy


def parse(text: str) -> str:
    """IR and 24 digits, however spaced, and with or without its IR."""
    digits = re.sub(r"[\s.-]", "", ascii_digits(tidy(text))).upper().removeprefix("IR")
    # The IBAN's own check. `stdnum.iban` would refuse every Sheba, since Iran is not in its registry.
    if not re.fullmatch(r"[0-9]{24}", digits) or not mod_97_10.is_valid(f"{digits[2:]}IR{digits[:2]}"):
        raise Refused(
            Message("“%(value)s” is not a Sheba: IR and 24 digits that pass its check.", value=text[:40])
        )
    return f"IR{digits}"


def bank_code(sheba: str) -> str:
    """The three digits that name a parsed Sheba's bank."""
    return sheba[4:7]
