"""Confirming, approving, changing and freezing spec versions."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from django.db import transaction
from django.utils.text import capfirst
from django.utils.translation import gettext, gettext_noop

from contracts import figures
from contracts.models import Product, SpecVersion
from contracts.services import listing
from tahvil.admin.values import written
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.message import Message, Refused
from tahvil.persian import display
from tahvil.trail.chain import record, snapshot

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
def confirm(spec: SpecVersion, names: Iterable[str], user: Any) -> None:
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


def propose_in_force(spec: SpecVersion, user: Any) -> Proposal:
    title = _title(Message("Put the spec of %(product)s in force from %(day)s"), spec)
    return decisions.propose(PUT_IN_FORCE, spec, user, title)


def _consented(values: dict[str, Any]) -> dict[str, Any]:
    """Leaves out later figures at their defaults, so that a proposal made before an upgrade still stands."""
    usual = SpecVersion()
    return {
        name: value for name, value in values.items() if name not in LATER or value != getattr(usual, name)
    }


def draft_basis(spec: SpecVersion) -> Any:
    if spec.active:
        raise Refused(Message("This version is already approved."))
    old = predecessor(spec)
    return [_consented(snapshot(spec)), old and _consented(snapshot(old))]


def put_in_force(spec: SpecVersion, proposal: Proposal) -> None:
    spec.active = True
    spec.unreviewed = []  # the approver was shown them
    with listing.keeping_contracts(spec.product):
        spec.save(update_fields=["active", "unreviewed"])


def propose_change(spec: SpecVersion, changes: Mapping[str, Any], user: Any) -> Proposal:
    """A correction of an approved version, which keeps its figures until a second person agrees."""
    title = _title(Message("Change the spec of %(product)s in force from %(day)s"), spec)
    texts = {name: None if value is None else str(value) for name, value in changes.items()}
    return decisions.propose(CHANGE, spec, user, title, changes=texts)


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


def change(spec: SpecVersion, proposal: Proposal) -> None:
    copy = changed(spec, proposal)
    with listing.keeping_contracts(spec.product):
        copy.save()
    for expiry in spec.product.expiries.filter(last_trading_day__gte=spec.in_force_from):
        expiry.product.spec_on(
            expiry.last_trading_day
        )  # refuses a date that leaves a listed month with no spec
    record(proposal.decided_by, gettext_noop("Changed"), copy, snapshot(spec), snapshot(copy))
