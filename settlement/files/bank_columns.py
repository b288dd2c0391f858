"""The columns that a bank's file of instructions can have, and staff's choice among them."""

from tahvil.message import Message, Refused
from tahvil.persian.text import fold, tidy

HEADINGS = {
    "batch": "شماره دسته",
    "line": "ردیف",
    "kind": "نوع دستور",
    "party": "طرف",
    "code": "کد",
    "name": "نام",
    "national_id": "کد ملی",
    "iban": "شماره شبا",
    "broker": "کارگزار",
    "for_client": "برای مشتری",
    "debit": "برداشت (ریال)",
    "credit": "واریز (ریال)",
    "block": "مسدودی یا آزادسازی (ریال)",
    "to_iban": "شبای گیرنده",  # of the broker that a client repays
    "amount": "مبلغ (ریال)",  # a debit is below zero; of a block or a release, its size
    "day": "تاریخ",
}
COMMON = list(HEADINGS)[:13]  # of the file that all other banks share
_NAMES = {fold(word): name for name, heading in HEADINGS.items() for word in (name, heading)}
# Without one of these sets, a bank could not tell what to do, or report what failed.
_ENOUGH = ({"line", "kind", "iban", "debit", "credit", "block"}, {"line", "kind", "iban", "amount"})


def usual() -> str:
    """A new bank's columns, as staff would type them."""
    return "\n".join(HEADINGS[name] for name in (*COMMON, "to_iban"))


def chosen(typed: str) -> dict[str, str]:
    """Each chosen column's heading, by its name and in order. A line is `iban`, or `iban = IBAN`."""
    found: dict[str, str] = {}
    for line in filter(str.strip, typed.splitlines()):
        word, _, heading = map(tidy, line.partition("="))
        if (name := _NAMES.get(fold(word))) is None:
            raise Refused(Message("“%(value)s” is not a column of a bank's file.", value=word[:40]))
        if name in found or (heading or word) in found.values():
            raise Refused(Message("“%(value)s” is there twice.", value=(heading or word)[:40]))
        found[name] = heading or word
    if not any(enough <= found.keys() for enough in _ENOUGH):
        raise Refused(
            Message(
                "A bank needs the line, the kind and the Sheba, and either the amount or all three of the "
                "debit, the credit and the block."
            )
        )
    return found
