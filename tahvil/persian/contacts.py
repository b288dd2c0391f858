"""Mobile numbers and e-mail addresses, however people type them."""

import re

from django.core.exceptions import ValidationError
from django.core.validators import EmailValidator

from tahvil.message import Message, Refused
from tahvil.persian import text

# Right-to-left text shows the plus after the digits, and some type it there.
_MOBILE = re.compile(r"(?:(?:\+|00)?980?|0)?(9[0-9]{9})\+?")
_LONGEST_EMAIL = 254


def parse_mobile(typed: str) -> str:
    """Read an Iranian mobile number as `09` and nine digits."""
    found = _MOBILE.fullmatch(re.sub(r"\.0+$|[ ()-]", "", text.code(typed)))
    if not found:
        raise Refused(Message("“%(value)s” is not a mobile number: 09 and nine digits.", value=typed))
    return f"0{found[1]}"


def parse_email(typed: str) -> str:
    """Read one e-mail address, with its domain in lower case."""
    name, at, domain = text.code(typed).rpartition("@")
    address = name + at + domain.lower()
    try:
        EmailValidator(allowlist=[])(address)
    except ValidationError:
        raise _not_an_address(typed) from None
    # Django also allows a quoted name, a [numeric] host and a domain in any script. Mail servers may not.
    if len(address) > _LONGEST_EMAIL or not address.isascii() or name.startswith('"') or "[" in domain:
        raise _not_an_address(typed)
    return address


def _not_an_address(typed: str) -> Refused:
    return Refused(Message("“%(value)s” is not an e-mail address.", value=typed))
