"""Confirming, approving, changing and freezing spec versions."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone
from django.utils.text import capfirst
from django.utils.translation import gettext, gettext_noop

from contracts import figures
from contracts.models import Product, SpecVersion
from contracts.services import copies, drafts, listing, timeline
from tahvil.admin.values import written
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.message import Message, Refused
from tahvil.persian import display
from tahvil.persian.dates import Day, day_of
from tahvil.trail.chain import record, snapshot, subject_of
from tahvil.trail.models import Record

PUT_IN_FORCE, CHANGE = "spec-in-force", "spec-change"
_FIELDS = [field.name for field in SpecVersion._meta.fields]
LATER = _FIELDS[_FIELDS.index("price_band") + 1 :]  # those that the first release lacked


def label(name: str) -> str:
    return capfirst(str(SpecVersion._meta.get_field(name).verbose_name))  # type: ignore[union-attr]


def shown(spec: SpecVersion, name: str) -> str:
    """A figure in the active language."""
    value = getattr(spec, name)
    if isinstance(value, bool):
        return gettext("Yes") if value else gettext("No")
    if choice := getattr(spec, f"get_{name}_display", None):
        return choice()
    if value is None:  # the help says what an empty figure means
        return str(SpecVersion._meta.get_field(name).help_text or "—")  # type: ignore[union-attr]
    return written(value) or str(value) or "—"


def label_in(product: Product, name: str) -> str:
    """A figure's label in this product's words."""
    if name == "holder_cash_minutes" and not product.is_option:
        return gettext("Buyers' cash due, minutes after the last session")
    return label(name)


def with_unit(spec: SpecVersion, name: str) -> str:
    """As `shown`, with shares as percentages and amounts with their unit."""
    value, figure = getattr(spec, name), figures.BY_NAME.get(name)
    if figure and figure.zero_is_none and not value:
        return "—"
    if name == "size":
        return f"{shown(spec, name)} {spec.unit}"
    if not (figure and figure.unit) or value is None:
        return "—" if value is None and figure and figure.unit else shown(spec, name)
    return display.percent(value) if figure.is_percent else f"{shown(spec, name)} {figure.unit}"


def differences(
    old: SpecVersion | None, new: SpecVersion, write: Callable[[SpecVersion, str], str] = shown
) -> list[tuple[str, str, str]]:
    """Each figure that differs: its label, what it was and what it becomes."""
    names = [
        name for name in SpecVersion.figure_names() if not old or getattr(old, name) != getattr(new, name)
    ]
    return [(label(name), write(old, name) if old else "—", write(new, name)) for name in names]


def predecessor(spec: SpecVersion) -> SpecVersion | None:
    others = spec.product.specs.filter(active=True, in_force_from__lte=spec.in_force_from).exclude(pk=spec.pk)
    return others.order_by("-in_force_from", "-id").first()


@transaction.atomic
def confirm(spec: SpecVersion, names: Iterable[str], user: User) -> None:
    """Staff vouch for assumed or copied figures. No figure changes, so a frozen version allows it too."""
    spec = SpecVersion.objects.select_for_update().get(pk=spec.pk)
    confirmed = {name: getattr(spec, name) for name in names if name in spec.assumed + spec.unreviewed}
    if confirmed:
        spec.assumed = [name for name in spec.assumed if name not in confirmed]
        spec.unreviewed = [name for name in spec.unreviewed if name not in confirmed]
        spec.save(update_fields=["assumed", "unreviewed"])
        record(user, gettext_noop("Confirmed assumed figures"), spec, after=confirmed)


def _title(text: Message, spec: SpecVersion) -> Message:
    """It names the kind, since a commodity may have both an option and a future."""
    kind = Message("%(commodity)s option") if spec.product.is_option else Message("%(commodity)s future")
    return Message(text.text, product=Message(kind.text, commodity=spec.product.name), day=spec.in_force_from)


def from_text(product: Product, texts: Mapping[str, Any]) -> SpecVersion:
    """An unsaved version with figures that were kept as text."""
    spec = SpecVersion(product=product)
    for field in SpecVersion._meta.fields:
        if field.name in texts and not field.is_relation:
            setattr(spec, field.name, field.to_python(texts[field.name]))
    return spec


def _twins(spec: SpecVersion) -> list[SpecVersion]:
    """The other versions, approved or not, with the same date and the same figures."""
    same_day = spec.product.specs.filter(in_force_from=spec.in_force_from).exclude(pk=spec.pk)
    return [other for other in same_day if not timeline.altered(other, spec)]


@transaction.atomic
def propose_in_force(spec: SpecVersion, user: User) -> Proposal:
    """The proposal keeps the figures before and after, to show them once it is decided."""
    spec = SpecVersion.objects.select_for_update().get(pk=spec.pk)
    if any(decisions.pending(twin).filter(kind=PUT_IN_FORCE) for twin in _twins(spec)):
        raise Refused(Message("The same change is already waiting for a second person."))
    title, old = _title(Message("Put the spec of %(product)s in force from %(day)s"), spec), predecessor(spec)
    before = drafts.figures_as_text(old) if old else {}
    return decisions.propose(PUT_IN_FORCE, spec, user, title, old=before, new=drafts.figures_as_text(spec))


def _consented(values: dict[str, Any]) -> dict[str, Any]:
    """Leaves out later figures at their defaults, so that a proposal made before an upgrade still stands."""
    usual = SpecVersion()
    return {
        name: value for name, value in values.items() if name not in LATER or value != getattr(usual, name)
    }


def draft_basis(spec: SpecVersion) -> Any:
    if spec.active:
        raise Refused(Message("This version is already approved."))
    if (old := predecessor(spec)) in _twins(spec):
        raise Refused(Message("A version with this date and these figures is already approved."))
    return [_consented(snapshot(spec)), old and _consented(snapshot(old))]


def put_in_force(spec: SpecVersion, proposal: Proposal) -> None:
    spec.active = True
    spec.unreviewed = []  # the approver was shown them
    with listing.keeping_contracts(spec.product):
        spec.save(update_fields=["active", "unreviewed"])


def _today() -> Day:
    return day_of(timezone.now())


@transaction.atomic
def propose_change(spec: SpecVersion, changes: Mapping[str, Any], user: User) -> Proposal:
    """Propose changes to an approved version, which keeps its figures until a second person agrees.

    New figures with a later date, on a version that has begun, are a new version from that date.
    Anything else is a correction of the version itself, and takes the place of one that still waits.
    """
    spec = SpecVersion.objects.select_for_update().get(pk=spec.pk)
    day = changes.get("in_force_from", spec.in_force_from)
    differing = [name for name, value in changes.items() if value != getattr(spec, name)]
    if len(differing) > 1 and spec.in_force_from < day and spec.in_force_from <= _today():
        return propose_in_force(copies.copy_spec(spec, day, user, **changes), user)
    _check_new_date(spec, day)
    texts = {name: None if value is None else str(value) for name, value in changes.items()}
    title = _title(Message("Change the spec of %(product)s in force from %(day)s"), spec)
    return decisions.propose(CHANGE, spec, user, title, changes=texts, old=drafts.figures_as_text(spec))


def _check_new_date(spec: SpecVersion, day: Day) -> None:
    """Refuse a corrected date that would take a version out of force, or past another version."""
    if day == spec.in_force_from:
        return
    if spec.in_force_from <= _today() < day:
        raise Refused(
            Message(
                "This version has been in force since %(since)s, so it cannot begin in the future. "
                "To change figures from %(day)s, type the new figures with that date.",
                since=spec.in_force_from,
                day=day,
            )
        )
    others = spec.product.specs.filter(active=True).exclude(pk=spec.pk)
    between = others.filter(in_force_from__range=sorted([spec.in_force_from, day]))
    if passed := between.exclude(in_force_from=spec.in_force_from).first():
        raise Refused(
            Message(
                "A version's date cannot move to or past that of another, which begins on %(day)s.",
                day=passed.in_force_from,
            )
        )


def change_basis(spec: SpecVersion) -> Any:
    if spec.frozen:
        raise Refused(Message("Notices rest on this version, so it cannot change. Add a new version."))
    return _consented(spec.figures()) | {"product": spec.product_id}


def changed(spec: SpecVersion, proposal: Proposal) -> SpecVersion:
    """An unsaved copy with the proposed figures. One that staff typed is no longer assumed."""
    copy, changes = SpecVersion.objects.get(pk=spec.pk), proposal.details["changes"]
    for name, text in changes.items():
        setattr(copy, name, SpecVersion._meta.get_field(name).to_python(text))  # type: ignore[union-attr]
    copy.assumed = [name for name in copy.assumed if name not in changes]
    return copy


def before_and_after(spec: SpecVersion, proposal: Proposal) -> tuple[SpecVersion | None, SpecVersion]:
    """The two versions that a proposal compares: as they are while it waits, and afterwards as they were."""
    details, product = proposal.details, spec.product
    old = None if proposal.state == Proposal.State.PENDING else _figures_then(spec, proposal)
    if old is None:
        return (spec, changed(spec, proposal)) if proposal.kind == CHANGE else (predecessor(spec), spec)
    new = old | details["changes"] if proposal.kind == CHANGE else details["new"]
    return from_text(product, old) if old else None, from_text(product, new)


def _figures_then(spec: SpecVersion, proposal: Proposal) -> dict[str, Any] | None:
    """The figures that a decided proposal would replace: empty for a first version, None if not known."""
    if "old" in proposal.details:
        return proposal.details["old"]
    if proposal.kind != CHANGE or proposal.state != Proposal.State.APPROVED:
        return None
    # Earlier releases kept them only in the audit trail.
    since = Record.objects.filter(subject=subject_of(spec), action="Changed", at__gte=proposal.decided_at)
    return since.order_by("number").values_list("before", flat=True).first()


def change(spec: SpecVersion, proposal: Proposal) -> None:
    copy = changed(spec, proposal)
    _check_new_date(spec, copy.in_force_from)  # its day may have come since it was proposed
    with listing.keeping_contracts(spec.product):
        copy.save()
    for expiry in spec.product.expiries.filter(last_trading_day__gte=spec.in_force_from):
        expiry.product.spec_on(
            expiry.last_trading_day
        )  # refuses a date that leaves a listed month with no spec
    record(proposal.decided_by, gettext_noop("Changed"), copy, snapshot(spec), snapshot(copy))
