"""Finding a name or a mobile number however it is typed. Every search box uses these."""

import re

from django.db.models.lookups import IRegex

from tahvil.message import Refused
from tahvil.persian import contacts, text

# Each group's letters stand for one another, and so do a digit's Latin and Persian forms.
_GROUPS = ("اآأإ", "وؤ", "یئ", "هةۀ", *(digit + text.persian_digits(digit) for digit in "0123456789"))
_ALIKE = {letter: f"[{group}]" for group in _GROUPS for letter in group}
_UNSEEN = (
    f" {text.HALF_SPACE}\u064b\u064c\u064d\u064e\u064f\u0650\u0651\u0652\u0654"  # spaces and vowel marks
)


class Loosely(IRegex):
    """`name__loosely=word`: the name holds the word, whatever its spaces, digits, hamzas and vowel marks."""

    def __init__(self, name: object, word: str) -> None:
        letters = [letter for letter in text.code(word) if letter not in _UNSEEN] or list(word)
        pattern = f"[{_UNSEEN}]*".join(_ALIKE.get(letter) or re.escape(letter) for letter in letters)
        super().__init__(name, pattern)


def as_stored(typed: str) -> str:
    """What was typed in a search box, tidied. A mobile number with the country's code becomes `09…`."""
    query = text.ascii_digits(text.tidy(typed))
    try:
        mobile = contacts.parse_mobile(query)
    except Refused:
        return query
    # Ten bare digits may as well be a national ID or a code.
    return query if query == mobile.removeprefix("0") else mobile
