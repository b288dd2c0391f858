import re
from pathlib import Path

import polib
import pytest
from django.conf import settings
from django.template import Context, Engine

from tahvil.message import Message
from tahvil.persian.display import say
from tahvil.plurals import agree

CATALOGUE = polib.pofile(str(Path(settings.LOCALE_PATHS[0]) / "fa/LC_MESSAGES/django.po"))
COUNT = r"%\((?:count|n)\)s"


@pytest.mark.parametrize(
    ("sentence", "for_one"),
    [
        ("%(n)s clients", "1 client"),
        ("%(n)s brokers have sent nothing", "1 broker has sent nothing"),
        ("%(n)s ledger entries", "1 ledger entry"),
        ("%(n)s assumed figures of the spec are wrong.", "1 assumed figure of the spec is wrong."),
        ("%(n)s clients who deliver or pay have no figure.", "1 client who delivers or pays has no figure."),
        ("%(n)s of these came late. They do not count.", "1 of these came late. It does not count."),
        ("Longs differ in %(n)s symbols. Ask them.", "Longs differ in 1 symbol. Ask them."),
        ("It is short, and %(n)s are blocked.", "It is short, and 1 is blocked."),
    ],
)
def test_english_agrees_with_one_and_with_no_other_number(english, sentence, for_one):
    assert say(Message(sentence, n=1)) == str(Message(sentence, n=1)) == for_one
    for other in (0, 2, 21):
        assert say(Message(sentence, n=other)) == sentence % {"n": other}


def test_neither_a_code_nor_a_name_is_taken_for_a_count(english):
    assert str(Message("Client %(code)s orders", code="1")) == "Client 1 orders"
    assert str(Message("%(n)s files: %(name)s", n=1, name="1 clients are.csv")) == "1 file: 1 clients are.csv"


def test_templates_agree_too_and_still_escape(english):
    page = Engine.get_default().from_string(
        "{% blocktranslate with count=n|num %}{{ count }} rows are in {{ name }}{% endblocktranslate %}"
    )
    assert page.render(Context({"n": 1, "name": "<b>"})) == "1 row is in &lt;b&gt;"
    assert page.render(Context({"n": 1001, "name": "x"})) == "1,001 rows are in x"


def test_no_english_sentence_counts_one_in_the_plural():
    ones = (agree(entry.msgid, {"count": 1, "n": 1}) for entry in CATALOGUE)
    wrong = COUNT + r" (?:are|were|have|(?!is\b|has\b|was\b|stands\b|series\b|futures \w)[a-z]+[^s\W]s)\b"
    assert [text for text in ones if re.search(wrong, text) or "(s)" in text] == []


@pytest.mark.parametrize(
    "fault",
    [
        pytest.param(COUNT + " [^ ]+\u200cها", id="a plural noun after a number"),
        pytest.param("[اآدذرزژو]\u200c", id="a half-space after a letter that never joins"),
        pytest.param("\u200c[ \u200c]| \u200c", id="a half-space beside a space"),
    ],
)
def test_the_persian_is_free_of(fault):
    assert [entry.msgstr for entry in CATALOGUE if re.search(fault, entry.msgstr)] == []
