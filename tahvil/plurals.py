"""English agreement with the number one: "1 client has", from a sentence written as "%(n)s clients have".

A stored message is its English sentence, which hashes and the Persian catalogue rest on. So a sentence is
written once, in the plural, and made singular as it is shown. Persian nouns do not change after a number.
This module is plain Python.
"""

import re
from collections.abc import Mapping

_NOUN_LIST = """
    account address alias announcement asset attempt balance bank batch block broker byte call cause cell
    certificate change character check client code coin column contract copy day debt delivery difference
    digit document entry error expiry field figure file finding folder holder holding hour instruction
    invitation item job key letter line link list lot match maturity message minute month note notice
    number option order page payment position posting price problem product proposal reason receipt record
    reminder request result rial row run second session sheet statement step strike symbol thing time
    token trade transfer try unit upload user value warehouse warning week worker writer year
"""


def _plural(noun: str) -> str:
    if re.search("[^aeiou]y$", noun):
        return noun[:-1] + "ies"
    return noun + ("es" if noun.endswith(("s", "ch")) else "s")


NOUNS = {_plural(noun): noun for noun in _NOUN_LIST.split()} | {"people": "person", "series": "series"}
_VERBS = {"are": "is", "were": "was", "have": "has", "do": "does"} | {
    verb: _plural(verb)
    for verb in (
        *("await", "count", "deliver", "differ", "expire", "hold", "lack", "lapse", "move", "need", "owe"),
        *("pay", "remain", "rest", "stand", "stay", "wait"),
    )
}
_PRONOUNS = {"their": "its", "They": "It", "they": "it", "them": "it", "Their": "Its"}
# A number, at most two words that describe the noun, and the noun.
_COUNTED = re.compile(
    r"(?P<these>\b(?:these|all) )?%\((?P<name>\w+)\)[sd] "
    r"(?P<kind>(?:(?!(?:of|in|on|for|from|to|and|or|is|has|the)\b)[a-z-]+ ){0,2}?)"
    rf"(?P<noun>{'|'.join(NOUNS)})\b"
)
# A number that stands for its noun: "1 of these requests", "1 are blocked".
_PART = re.compile(
    r"%\((?P<name>\w+)\)[sd]"
    r"(?: of (?:%\(\w+\)s|(?:these|the|your|its) (?:%\(\w+\)s )?\w+)|(?= (?:are|were|have|\w+ their)\b))"
)
# The noun is not the subject of the next verb if a preposition or a verb of its own governs it.
_GOVERNED = re.compile(r"\b(?:of|in|for|with|by|than|to|on|after|within|has|have|holds|is) (?:your |the )?$")
_SUBJECT_GOES_ON = re.compile(
    rf"(?: (?:of|in|for|from|with|at|on|to) [^ ,.;:]+(?: (?!(?:{'|'.join(_VERBS)})\b)[^ ,.;:]+)?"
    r"|, worth [^,]+,)*"
    r"(?: (?:who|that|which) \w+(?: (?:or|and) \w+)?)?(?: (?:still|now|already))? \w+"
)


def _swap(text: str, words: Mapping[str, str]) -> str:
    return re.sub(r"(?<!\()\b\w+\b", lambda word: words.get(word[0], word[0]), text)


def _after_subject(rest: str) -> str:
    """The words after a subject that has become singular, with their verbs and pronouns to match."""
    clause = _SUBJECT_GOES_ON.match(rest)
    end = clause.end() if clause else 0
    rest = _swap(rest[:end], _VERBS) + _swap(rest[end:], _PRONOUNS)
    return re.sub(r"\b(?:[Ii]t|but) \w+", lambda pair: _swap(pair[0], _VERBS), rest)


def agree(sentence: str, values: Mapping[str, object]) -> str:
    """A sentence with `%(name)s` gaps, reworded for those of its values that are one. No value is touched."""
    ones = {name for name, value in values.items() if value == 1}
    if not ones:
        return sentence
    for found in reversed(list(_COUNTED.finditer(sentence))):
        if found["name"] in ones:
            before, rest = sentence[: found.start()], sentence[found.end() :]
            lead = "the " if found["these"] else ""
            counted = f"{lead}%({found['name']})s {found['kind']}{NOUNS[found['noun']]}"
            sentence = before + counted + (rest if _GOVERNED.search(before) else _after_subject(rest))
    for found in reversed(list(_PART.finditer(sentence))):
        if found["name"] in ones:
            sentence = sentence[: found.end()] + _after_subject(sentence[found.end() :])
    return sentence
