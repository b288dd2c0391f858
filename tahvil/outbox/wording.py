"""Fill a wording's blanks, and keep staff's changes to it."""

import re
from collections.abc import Iterator, Mapping
from math import ceil
from typing import Any

from django.apps import apps as installed
from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction
from django.utils import translation
from django.utils.translation import gettext_noop

from tahvil.message import Message, Value, refuse_if
from tahvil.outbox import seals
from tahvil.outbox.kinds import KINDS, Kind
from tahvil.outbox.models import Wording
from tahvil.persian import display
from tahvil.persian.text import tidy
from tahvil.trail.chain import record

LONGEST_TEXT, LONGEST_SUBJECT, LONGEST_SMS = 500, 150, 900
ISSUER, SITE = "سازمان", "نشانی سامانه"  # blanks that every kind has
_LONGEST_VALUE = 200
_BLANK = re.compile(r"\{([^{}]*)\}")
_ISOLATES = str.maketrans("", "", "\u2066\u2067\u2068\u2069")  # older phones draw them as boxes


def shown(kind: Kind, values: Mapping[str, Value]) -> dict[str, str]:
    """Each blank's value as it is written in the active language, by the blank's label."""
    written = {ISSUER: settings.TAHVIL_ISSUER_NAME, SITE: settings.TAHVIL_URL}
    for blank in kind.blanks:
        value = values[blank.name]
        text = str(value) if blank.name == kind.secret else display.show(value).translate(_ISOLATES)
        text = " ".join(text.split())
        written[blank.label] = text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"
    return written


def fill(text: str, written: Mapping[str, str]) -> str:
    """Put the values in their blanks. A value that looks like a blank stays as it is."""
    return _BLANK.sub(lambda found: written.get(found[1], found[0]), text)


def as_sms(text: str) -> str:
    """The text, signed: a gateway's number tells no one who is writing."""
    signature = f"\n{settings.TAHVIL_ISSUER_NAME}"
    return text[: LONGEST_SMS - len(signature)] + signature


def parts(sms: str) -> int:
    """How many messages an operator charges for this Persian text."""
    return 1 if len(sms) <= 70 else ceil(len(sms) / 67)


def samples(kind: Kind) -> dict[str, str]:
    """Made-up values for each blank, by its label."""
    with translation.override("fa"):
        return shown(kind, {blank.name: blank.sample for blank in kind.blanks})


def current(kind: Kind) -> Wording:
    """The kind's wording as it stands, with the shipped words where staff have changed nothing."""
    wording = Wording.objects.filter(kind=kind.name).first() or Wording(kind=kind.name)
    if any(blank.needed and f"{{{blank.label}}}" not in wording.text for blank in kind.blanks):
        wording.text = ""  # it was saved before that blank was needed
    wording.subject, wording.text = wording.subject or kind.subject, wording.text or kind.text
    wording.by_sms, wording.by_mail = wording.by_sms and kind.sms, wording.by_mail and kind.mail
    return wording


def problems(kind: Kind, subject: str, text: str) -> Iterator[Message]:
    """What keeps these words from being the kind's wording."""
    if not subject or not text:
        yield Message("The wording is empty.")
    for words, most in ((subject, LONGEST_SUBJECT), (text, LONGEST_TEXT)):
        if len(words) > most:
            yield Message("This is longer than %(most)s characters.", most=most)
        if {"{", "}"} & set(_BLANK.sub("", words)):
            yield Message("A brace is not closed.")
    for label in sorted(set(_BLANK.findall(f"{subject} {text}")) - set(samples(kind))):
        yield Message("This message has no placeholder named “%(name)s”.", name=label)
    if kind.secret and seals.DOT in text:
        yield Message("“%(name)s” is kept for hiding the secret.", name=seals.DOT)
    for blank in kind.blanks:
        place = f"{{{blank.label}}}"
        if blank.needed and place not in text:
            yield Message("The text must keep “%(name)s”.", name=place)
        # Joined to other text, a secret could become part of an address that leads elsewhere.
        alone = text.count(place) == 1 and re.search(rf"(?<!\S){re.escape(place)}(?!\S)", text)
        if blank.name == kind.secret and (place in subject or (place in text and not alone)):
            yield Message("“%(name)s” must stand once, between spaces, and not in the subject.", name=place)


def _state(wording: Wording) -> dict[str, Any]:
    return {name: getattr(wording, name) for name in ("subject", "text", "by_sms", "by_mail")}


@transaction.atomic
def save(kind: Kind, user: User, *, subject: str, text: str, by_sms: bool, by_mail: bool) -> None:
    """Change a kind's wording and channels. Messages already written keep what they said."""
    subject, text = tidy(subject), "\n".join(map(tidy, text.splitlines())).strip()
    refuse_if(problems(kind, subject, text))
    before = _state(current(kind))
    changes = {
        "subject": "" if subject == kind.subject else subject,
        "text": "" if text == kind.text else text,
        "by_sms": by_sms or kind.vital or not kind.sms,
        "by_mail": by_mail or kind.vital or not kind.mail,
    }
    wording, _ = Wording.objects.update_or_create(kind=kind.name, defaults=changes)
    if (after := _state(current(kind))) != before:
        record(user, gettext_noop("Changed"), wording, before, after)


def list_kinds(apps: Any = installed, **kwargs: Any) -> None:
    """Give each kind its row after migrating, so that the admin lists it."""
    try:
        model = apps.get_model("outbox", "Wording")
    except LookupError:  # migrated to a time before the outbox
        return
    listed = set(model.objects.values_list("kind", flat=True))
    model.objects.bulk_create(model(kind=name) for name in KINDS if name not in listed)
