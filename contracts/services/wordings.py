"""Changing a template's wording, and trying it on a real contract month first."""

from contextlib import suppress
from typing import Any

from django.contrib.auth.models import User
from django.db import models, transaction
from django.utils.translation import gettext_noop

from contracts.letters import compose
from contracts.models import AdditionalMargin, Announcement, Expiry, Product, Wording
from contracts.services import drafts, publishing
from tahvil.message import Message, Refused
from tahvil.persian.text import tidy
from tahvil.trail.chain import record

LONGEST = 50_000


def checked(key: str, text: str) -> str:
    """The wording as it is stored."""
    if len(text) > LONGEST:
        raise Refused(Message("This is longer than %(most)s characters.", most=LONGEST))
    text = "\n".join(map(tidy, text.splitlines()))
    if not text.strip():
        raise Refused(Message("The wording is empty."))
    compose.parse(key, text)
    return text.strip()


@transaction.atomic
def save(wording: Wording, text: str, user: User) -> None:
    """Drafts follow at once. Published announcements keep what they said."""
    wording = Wording.objects.select_for_update().get(pk=wording.pk)
    before, text = compose.wording(wording.key), checked(wording.key, text)
    if text != before:
        wording.text = "" if text == compose.shipped(wording.key) else text
        wording.save()
        record(user, gettext_noop("Changed"), wording, {"text": before}, {"text": text})


def _use(key: str) -> tuple[str, bool]:
    return next(use for use, keys in compose.PARTS.items() if key in keys)


def examples(key: str) -> models.QuerySet[Expiry]:
    """The months that a wording can be tried on."""
    kind, option = _use(key)
    months = Expiry.objects.filter(product__kind=Product.Kind.OPTION if option else Product.Kind.FUTURE)
    if kind in (Announcement.Kind.LAUNCH, Announcement.Kind.STRIKES):
        months = months.filter(first_trading_day__isnull=False, series__isnull=False).distinct()
    return months.select_related("product")


def example(key: str, expiry: Expiry) -> Announcement:
    """An unsaved draft that uses the wording. Its new strikes, change of spec and margin are made up."""
    kind, spec = _use(key)[0], expiry.spec
    draft = drafts.blank(kind, expiry.product, None if kind == Announcement.Kind.SPEC else expiry)
    draft.spec, draft.symbols = spec, [series.symbol for series in expiry.series.order_by("-strike")[:2]]
    draft.before = drafts.figures_as_text(spec) | {"tick": str(spec.tick * 10)}
    draft.margin = AdditionalMargin(
        product=expiry.product, expiry=expiry, in_force_from=expiry.last_trading_day, amount=spec.margin_c
    )
    return draft


def preview(key: str, text: str, expiry: Expiry) -> bytes:
    return publishing.preview({"content": compose.content(example(key, expiry), {key: checked(key, text)})})


def placeholders(key: str, expiry: Expiry | None) -> dict[str, list[tuple[str, Any]]]:
    """What the wording may name, by sort, each with its value for this month if there is one."""
    known, values = compose.VOCABULARIES[key], {}
    with suppress(Refused):
        values = compose.values(key, compose.source_of(example(key, expiry))) if expiry else {}
    return {sort: [(name, values.get(name)) for name in names] for sort, names in vars(known).items()}
