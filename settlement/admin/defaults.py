"""The guarantee fund, and the one page that takes a broker from an unpaid advance to the last recovery."""

from typing import Any, cast

from django import forms
from django.contrib import admin, messages
from django.contrib.auth.decorators import permission_required
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db.models import Count, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from settlement.admin.mending.proposing import ProposedAdmin
from settlement.book import agreement, default_letters, defaults, fund, transfers
from settlement.mending import fund_movements, suspensions, waterfalls
from settlement.models import Broker, FundMovement, Letter, PositionTransfer, Suspension
from settlement.rules.book.owing import BROKER
from settlement.views.desk.forms import add_refusal
from tahvil.access.roles import can_operate
from tahvil.admin import site
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.message import Message, Refused
from tahvil.persian.display import say
from tahvil.persian.forms import WholeField
from tahvil.persian.text import ascii_digits
from tahvil.trail.chain import subject_of
from tahvil.views import signed_in_user

Kind, Moving = FundMovement.Kind, PositionTransfer.State
_SHOWN = 10  # of the reasons why clients cannot move


class _Reason(forms.Form):
    reason = forms.CharField(label=_("Reason"), max_length=1000)


class MovementForm(_Reason):
    kind = forms.ChoiceField(
        label=_("Kind"), choices=[one for one in Kind.choices if one[0] != Kind.RECOVERY]
    )
    broker = forms.ModelChoiceField(Broker.objects.all(), label=_("Broker"), required=False)
    amount = WholeField(label=_("Amount, in rials"), min_value=1)
    paid_back = forms.BooleanField(label=_("It was paid back, not paid in"), required=False)
    field_order = ["kind", "broker", "amount", "paid_back", "reason"]


def _propose_movement(user: User, given: dict[str, Any]) -> Proposal:
    amount = -given["amount"] if given["paid_back"] else given["amount"]
    return fund_movements.propose(given["kind"], given["broker"], amount, user, given["reason"])


@admin.register(FundMovement)
class FundMovementAdmin(ProposedAdmin):
    menu = "people"
    import_export_change_list_template = "defaults/fund.html"
    list_display = ["__str__", "amount", "reason", "decision"]
    list_select_related = ["broker"]
    file_fields = ["kind", "broker", "amount", "reason", "posting"]
    new_label = _("Record a payment")

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        context: dict[str, Any] = {"new_label": self.new_label}
        if fund.is_set_up():
            stakes = fund.stakes(Broker.objects.order_by("code"))
            context |= {"means": fund.means(), "stakes": stakes.items()}
        return super(ProposedAdmin, self).changelist_view(request, context)

    def new(self, request: HttpRequest) -> HttpResponse:
        hint = gettext(
            "Record money that has already reached the house's account, or left it. No bank is instructed."
        )
        form = MovementForm(request.POST or None, initial=request.GET.dict())
        return self.proposing(request, form, hint, _propose_movement)


class _DefaultForm(_Reason):
    together = forms.ModelMultipleChoiceField(
        Broker.objects.none(),
        label=_("Declare these in default with it"),
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )

    def __init__(self, others: QuerySet[Broker], **options: Any) -> None:
        super().__init__(**options)
        if others:
            cast("forms.ModelMultipleChoiceField[Broker]", self.fields["together"]).queryset = others
        else:
            del self.fields["together"]


class _RecoveryForm(_Reason):
    amount = WholeField(label=_("Amount, in rials"), min_value=1)
    field_order = ["amount", "reason"]


class _OfferForm(forms.Form):
    broker = forms.ModelChoiceField(Broker.objects.none(), label=_("To broker"))
    clients = forms.CharField(
        label=_("Client codes"),
        required=False,
        max_length=20_000,
        help_text=_("Leave it empty to offer every client that is not offered yet."),
    )

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        sound = Broker.objects.exclude(pk__in=fund.suspensions().values("broker"))
        cast("forms.ModelChoiceField[Broker]", self.fields["broker"]).queryset = sound


def _forms(request: HttpRequest, broker: Broker) -> dict[str, forms.Form]:
    """Return the page's forms by the name of their buttons. Only the one that was sent is bound."""

    def options(name: str) -> dict[str, Any]:
        return {"data": request.POST if name in request.POST else None, "prefix": name}

    failing = [code for party, code in agreement.failing() if party == BROKER]
    suspended = Broker.objects.filter(pk__in=fund.suspensions().values("broker"))
    others = suspended | Broker.objects.filter(code__in=failing)
    return {
        "suspend": _Reason(**options("suspend")),
        "declare": _DefaultForm(
            others.exclude(code__in={broker.code, *fund.defaulters()}), **options("declare")
        ),
        "offer": _OfferForm(**options("offer")),
        "move": forms.Form(**options("move")),
        "recover": _RecoveryForm(**options("recover")),
        "reinstate": _Reason(**options("reinstate")),
    }


def _moves(broker: Broker) -> QuerySet[PositionTransfer]:
    return PositionTransfer.objects.filter(from_broker=broker, target=None)


def _offer(broker: Broker, user: User, to_broker: Broker, typed: str) -> list[Message]:
    clients = broker.clients.select_related("broker").order_by("code")
    if codes := set(ascii_digits(typed).replace(",", " ").replace("،", " ").split()):
        clients = clients.filter(code__in=codes)
        if unknown := codes - {one.code for one in clients}:
            raise Refused(Message("“%(code)s” is not one of this broker's clients.", code=min(unknown)[:40]))
    else:
        waiting = _moves(broker).filter(state__in=(Moving.ASKED, Moving.AGREED))
        clients = clients.exclude(pk__in=waiting.values("source"))
    return transfers.offer(clients, to_broker, user)


def _move(broker: Broker, user: User) -> list[Message]:
    left_out = []
    for transfer in _moves(broker).filter(state=Moving.AGREED).order_by("id"):
        try:
            transfers.approve(transfer, user)
        except Refused as refusal:
            left_out.append(refusal.problems[0].message)
    return left_out


def _act(request: HttpRequest, broker: Broker, name: str, given: dict[str, Any]) -> HttpResponse:
    user = signed_in_user(request)
    match name:
        case "suspend":
            return redirect(suspensions.propose_suspension(broker, user, **given))
        case "declare":
            return redirect(suspensions.propose_default(broker, user, **given))
        case "reinstate":
            return redirect(suspensions.propose_reinstatement(broker, user, **given))
        case "recover":
            return redirect(fund_movements.propose(Kind.RECOVERY, broker, user=user, **given))
    left_out = (
        _offer(broker, user, given["broker"], given["clients"]) if name == "offer" else _move(broker, user)
    )
    for why in left_out[:_SHOWN]:
        messages.warning(request, say(why))
    return redirect(f"{request.path}#clients")


def _history(suspension: Suspension) -> dict[str, Any]:
    """Return what has happened in a suspension: its loss, its steps, its clients' moves and its letters."""
    moves = _moves(suspension.broker).filter(asked_at__gte=suspension.since).order_by("to_broker__code")
    letters = Letter.objects.filter(
        client=None,
        document__kind__in=default_letters.KINDS,
        document__content__suspension=suspension.pk,
    )
    counted = moves.values_list("to_broker__name", "state").annotate(Count("id"))
    return {
        "borne": waterfalls.picture(suspension.broker, defaults.borne(suspension)),
        "steps": [
            (step.posting, step.split, sum(step.split.others.values()))
            for step in suspension.steps.select_related("posting")
        ],
        "moves": [(name, state, Moving(state).label, count) for name, state, count in counted],
        "agreed": moves.filter(state=Moving.AGREED).count(),
        "letters": letters.for_lists().select_related("broker"),
        "owed_to_others": suspensions.owed_to_others(suspension),
    }


def _context(broker: Broker) -> dict[str, Any]:
    suspension, latest = suspensions.standing(broker), broker.suspensions.first()
    recoveries = FundMovement.objects.filter(broker=broker, kind=Kind.RECOVERY, posting=None)
    subjects = [subject_of(one) for one in recoveries]
    context = {
        "broker": broker,
        "suspension": suspension,
        "in_default": bool(suspension and suspension.defaulted_at),
        "house": agreement.brokers()[broker.code],
        "clients": broker.clients.count(),
        "pending": decisions.pending(broker)
        | Proposal.objects.filter(subject__in=subjects, state=Proposal.State.PENDING),
        "presumed": suspensions.presumed_again(broker),
        **(_history(latest) if latest else {}),
    }
    if not context["in_default"]:
        [context["foreseen"]] = waterfalls.pictures(
            suspensions.foreseen([broker]), fund.means(), fund.defaulters()
        )
    return context


@site.page("defaults/<int:pk>/", "broker-default")
@permission_required("settlement.view_broker", raise_exception=True)
def default_page(request: HttpRequest, pk: int) -> HttpResponse:
    if request.method == "POST" and not can_operate(request.user):
        raise PermissionDenied
    broker = get_object_or_404(Broker, pk=pk)
    shown = _forms(request, broker)
    for name, form in shown.items():
        if form.is_valid():
            try:
                return _act(request, broker, name, form.cleaned_data)
            except Refused as refusal:
                add_refusal(form, refusal)
    title = gettext("Suspension and default: %(broker)s") % {"broker": broker.name}
    return site.render(request, "defaults/page.html", title, forms=shown, **_context(broker))
