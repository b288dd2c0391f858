"""Starting, editing and discarding draft announcements."""

from collections.abc import Mapping
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext_noop

from contracts.models import AdditionalMargin, Announcement, Expiry, Product, SpecVersion
from tahvil.approvals import decisions
from tahvil.message import Message, Refused
from tahvil.persian.dates import MONTHS
from tahvil.persian.text import persian_digits
from tahvil.trail.chain import record, snapshot

Kind = Announcement.Kind
EDITABLE = ["subject", "audience", "department", "clauses", "day", "number"]
_FIRST = {"audience": "کلیهٔ فعالان بازار قراردادهای مشتقه", "department": "مدیریت بازارهای مشتقه"}
_CORRECTION = "اصلاحیه: "


def _subject(kind: str, product: Product, expiry: Expiry | None) -> str:
    contract = (
        f"قراردادهای اختیار معاملهٔ {product.name}" if product.is_option else f"قرارداد آتی {product.name}"
    )
    if kind == Kind.MARGIN:
        return f"وجه تضمین اضافی {contract}"
    if expiry is None:
        return f"تغییر مشخصات {contract}"
    month = f"{MONTHS[expiry.month - 1]} ماه {persian_digits(str(expiry.year))}"
    about = {"launch": "راه‌اندازی", "delivery": "فرآیند تحویل", "strikes": "درج قیمت‌های اعمال جدید در"}[kind]
    if kind == Kind.DELIVERY and product.is_on_future:
        about = "فرآیند اعمال"
    return f"{about} {contract} {'سررسید' if product.is_option else 'تحویل'} {month}"


def blank(kind: str, product: Product, expiry: Expiry | None = None, **values: Any) -> Announcement:
    """An unsaved draft, addressed and signed as the last published one was."""
    published = Announcement.objects.exclude(document=None).order_by("-published_at")
    usual = {**(published.values(*_FIRST).first() or _FIRST), "subject": _subject(kind, product, expiry)}
    return Announcement(kind=kind, product=product, expiry=expiry, **usual | values)


def _start(user: User | None, **values: Any) -> Announcement:
    draft = blank(**values)
    draft.save()
    record(user, gettext_noop("Drafted an announcement"), draft)
    return draft


@transaction.atomic
def of_expiry(kind: str, expiry: Expiry, user: User) -> Announcement:
    """The month's launch or delivery announcement: the latest there is, or else a new draft."""
    expiry = Expiry.objects.select_for_update(no_key=True).get(pk=expiry.pk)
    latest = expiry.announcements.filter(kind=kind).first()
    symbols = [series.symbol for series in expiry.launched()]
    return latest or _start(user, kind=kind, product=expiry.product, expiry=expiry, symbols=symbols)


def of_strikes(expiry: Expiry, symbols: list[str], user: User | None) -> Announcement:
    return _start(user, kind=Kind.STRIKES, product=expiry.product, expiry=expiry, symbols=symbols)


def figures_as_text(spec: SpecVersion) -> dict[str, Any]:
    figures = {name: value for name, value in spec.figures().items() if name != "product"}
    return {name: None if value is None else str(value) for name, value in figures.items()}


def of_spec(old: SpecVersion, spec: SpecVersion, user: User) -> Announcement:
    """It keeps the old figures, because a correction of a version overwrites them."""
    before = figures_as_text(old) | {"id": old.pk}
    return _start(user, kind=Kind.SPEC, product=spec.product, spec=spec, before=before)


def of_margin(margin: AdditionalMargin, user: User) -> Announcement:
    spec = margin.product.spec_on(margin.in_force_from)
    return _start(user, kind=Kind.MARGIN, product=margin.product, spec=spec, margin=margin)


@transaction.atomic
def correct(old: Announcement, user: User) -> Announcement:
    """A new draft, from today's data, that takes the place of `old` when it is published."""
    old = Announcement.objects.select_for_update().get(pk=old.pk)
    if not old.is_published:
        raise Refused(Message("This is still a draft: edit it instead."))
    kept = (
        "kind",
        "product",
        "expiry",
        "spec",
        "margin",
        "symbols",
        "before",
        "audience",
        "department",
        "clauses",
    )
    subject = (_CORRECTION + old.subject.removeprefix(_CORRECTION))[:300]
    return getattr(old, "correction", None) or _start(
        user, corrects=old, subject=subject, **{name: getattr(old, name) for name in kept}
    )


def require_draft(announcement: Announcement) -> None:
    if announcement.is_published:
        raise Refused(Message("This announcement is published, so it cannot change. Publish a correction."))


def locked(draft: Announcement) -> Announcement:
    stored = Announcement.objects.select_for_update().filter(pk=draft.pk).first()
    if stored is None:
        raise Refused(Message("This draft has been discarded."))
    require_draft(stored)
    return stored


@transaction.atomic
def edit(draft: Announcement, changes: Mapping[str, Any], user: User) -> Announcement:
    draft = locked(draft)
    decisions.withdraw(draft)
    before = snapshot(draft)
    for name in changes.keys() & EDITABLE:
        setattr(draft, name, changes[name])
    draft.save()
    record(user, gettext_noop("Changed"), draft, before, snapshot(draft))
    return draft


@transaction.atomic
def discard(draft: Announcement, user: User) -> None:
    draft = locked(draft)
    decisions.withdraw(draft)
    Announcement.objects.filter(pk=draft.pk).delete()
    record(user, gettext_noop("Deleted"), draft, snapshot(draft))
