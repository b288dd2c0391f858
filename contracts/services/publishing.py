"""Proposing an announcement, and publishing exactly what a second person approved."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction
from django.dispatch import Signal
from django.utils import timezone
from django.utils.translation import gettext_noop

from contracts.calendar import deadlines_of
from contracts.letters import compose, markup
from contracts.models import Announcement, Expiry, VatRate
from contracts.models.listing import closed_because
from contracts.services import drafts, specs
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.hashing import digest
from tahvil.message import Message, Refused, listing
from tahvil.persian.dates import Day, day_of, format_day, parse_day
from tahvil.persian.text import fold
from tahvil.printing import documents, numbering, pdf
from tahvil.printing.models import Counter, Document
from tahvil.trail.chain import record

PUBLISH = "announcement"
SERIES = "30"
_KIND = gettext_noop("Announcement")
_NUMBER = re.compile(r"[^\W_]+(?:[/-][^\W_]+)*")
_AUTOMATIC = re.compile(r"(\d{4}/\d+)/([1-9]\d{0,8})")
published = Signal()  # with `announcement`


def today() -> Day:
    return day_of(timezone.now())


def searchable(text: str) -> str:
    """The same whatever the spacing, digits, thousands marks and forms of letters."""
    return re.sub("[,٬]", "", fold(text))


def check_day(day: Day | None, corrects: Announcement | None = None) -> None:
    if day and corrects and day < corrects.day:
        raise Refused(
            Message(
                "A correction cannot be dated before the announcement that it corrects, of %(day)s.",
                day=corrects.day,
            )
        )
    if day and day > today():
        raise Refused(Message("An announcement cannot be dated after today."))


def check_number(number: str, day: Day | None) -> None:
    """A typed number may be neither one in use, nor one that another series will come to."""
    if not number:
        return
    if not _NUMBER.fullmatch(number):
        raise Refused(Message("Write the number with letters, digits, / and - only."))
    own = numbering.series_of(day or today(), SERIES)
    if re.fullmatch(r"\d{4}/\d+/\d+", number) and not number.startswith(f"{own}/"):
        raise Refused(
            Message("A number in this pattern must begin with %(series)s, this year's series.", series=own)
        )
    if Document.objects.filter(number=number).exists():
        raise Refused(Message("The number %(number)s is already used.", number=number))


def basis(draft: Announcement) -> dict[str, Any]:
    drafts.require_draft(draft)
    check_day(draft.day, draft.corrects)
    check_number(draft.number, draft.day)
    return {
        "content": compose.content(draft),
        "number": draft.number,
        "day": draft.day and format_day(draft.day),
    }


def warnings(draft: Announcement) -> list[Message]:
    """What is allowed, but worth a second look."""
    try:
        return list(_warnings(draft))
    except Refused as refusal:
        return [problem.message for problem in refusal.problems]


def _warnings(draft: Announcement) -> Iterator[Message]:
    spec, expiry = compose.source_of(draft).spec, draft.expiry
    yield from compose.closed_days(draft).values()
    if draft.day and (reason := closed_because(draft.day)):
        yield reason
    for wording in compose.behind(draft):
        yield Message(
            "Your own wording of “%(name)s” leaves out a rule of this product. "
            "Compare it with the shipped one.",
            name=str(wording),
        )
    if spec.assumed and draft.kind not in (draft.Kind.STRIKES, draft.Kind.MARGIN):
        names = listing(specs.label(name) for name in spec.assumed)
        yield Message("The spec has assumed figures that nobody has confirmed: %(names)s.", names=names)
    if draft.kind != draft.Kind.DELIVERY or expiry is None:
        return
    for asset in expiry.deliverables.filter(valid_until__lt=expiry.last_trading_day):
        yield Message("%(symbol)s expires before the last trading day.", symbol=asset.symbol)
    if not spec.product.is_option:
        if (
            (named_by := deadlines_of(expiry).warehouses_named)
            and (draft.day or today()) > named_by
            and not draft.corrects
        ):
            yield Message("The warehouses were due to be named by %(day)s.", day=named_by)
        if not (expiry.asset_due and expiry.cash_due):
            yield Message("The expiry sets no deadline for receipts or cash, so the spec's is printed.")
        if spec.charges_vat and VatRate.on(expiry.last_trading_day).assumed:
            yield Message("The VAT rate is assumed, and nobody has confirmed it.")


@transaction.atomic
def propose(draft: Announcement, user: User) -> Proposal:
    """The proposal keeps a copy of the text: the approver reads that, and that is what is published."""
    draft = drafts.locked(draft)
    letter = basis(draft)
    proposal = decisions.propose(
        PUBLISH, draft, user, Message("Publish “%(subject)s”", subject=draft.subject), **letter
    )
    if proposal.fingerprint != digest(letter):
        raise Refused(Message("Something changed after this was proposed. It must be proposed again."))
    return proposal


def _number(typed: str, day: Day) -> str:
    """The series steps over typed numbers. A year whose first number is typed carries on from it."""
    counter, _ = Counter.objects.select_for_update().get_or_create(series=numbering.series_of(day, SERIES))
    if typed:
        check_number(typed, day)  # again, now that no one else can take it
        if not counter.last and (place := _AUTOMATIC.fullmatch(typed)):
            Counter.objects.filter(pk=counter.pk).update(last=int(place[2]))
        return typed
    while True:
        [number] = numbering.take_numbers(day, SERIES, 1)
        if not Document.objects.filter(number=number).exists():
            return number


def publish(draft: Announcement, proposal: Proposal) -> None:
    """Run by the approval, in its transaction."""
    letter, user = proposal.details, proposal.decided_by
    day = parse_day(letter["day"]) if letter["day"] else today()
    number, content = _number(letter["number"], day), letter["content"]
    name = f"{draft.kind}-{draft.pk}"
    paper = documents.Draft(_KIND, compose.TEMPLATE, {"content": content}, "announcements", name, number)
    [draft.document] = documents.issue([paper], SERIES, draft, user, day)
    said = markup.words([number, format_day(day), draft.product.code, content | {"facts": None}])
    draft.search_text = " ".join(map(searchable, said))
    draft.number, draft.day, draft.published_at = number, day, timezone.now()
    draft.save()
    if draft.corrects:
        documents.cancel(Document.objects.filter(announcement=draft.corrects))
    if draft.kind == draft.Kind.DELIVERY:
        # Once notices have cited a number, the receipts must cite the same.
        citing = Expiry.objects.filter(pk=draft.expiry_id or 0).exclude(
            frozen=True, announcement_number__gt=""
        )
        citing.update(announcement_number=number)
    published.send(Announcement, announcement=draft)
    record(user, gettext_noop("Published"), draft, after={"number": number, "content": digest(content)})


def preview(letter: Mapping[str, Any]) -> bytes:
    """A `basis` as an unsigned PDF, which says that it has not been issued."""
    day = parse_day(letter["day"]) if letter.get("day") else today()
    head = pdf.Letterhead(letter.get("number") or "پیش‌نویس", day, settings.TAHVIL_DEMO)
    return pdf.render_pdf(compose.TEMPLATE, {"content": letter["content"]}, head)
