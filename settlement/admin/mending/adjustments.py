"""Adjustments, and ending a transfer that cannot be made."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from contracts.models import Deliverable
from settlement.admin.mending.proposing import ProposedAdmin
from settlement.book.balances import RIALS
from settlement.mending import adjustments
from settlement.mending.adjustments import Party
from settlement.models import Adjustment, Entry
from settlement.rules.book.owing import Owing
from tahvil.approvals.models import Proposal
from tahvil.hashing import digest
from tahvil.persian.forms import CodeField, FigureInput, WholeField

_PARTIES = [(party, Entry.Party(party).label) for party in adjustments.PARTIES]


def name_of(transfer: Owing) -> str:
    """Return what stands for a stuck transfer in an address."""
    return digest(transfer[:7])[:16]


def _assets() -> list[tuple[str, str]]:
    return [
        (RIALS, gettext("Rials")),
        *Deliverable.objects.order_by("symbol").values_list("symbol", "symbol").distinct(),
    ]


def _code_field(label: Any) -> CodeField:
    hint = _("The exchange and the regulator have no code.")
    return CodeField(
        label=label, required=False, max_length=40, help_text=hint, widget=FigureInput({"class": ""})
    )


class AdjustmentForm(forms.Form):
    giver = forms.ChoiceField(label=_("Who pays or gives"), choices=_PARTIES)
    giver_code = _code_field(_("The giver's code"))
    receiver = forms.ChoiceField(label=_("Who receives"), choices=_PARTIES)
    receiver_code = _code_field(_("The receiver's code"))
    asset = forms.ChoiceField(
        label=_("Asset"),
        choices=_assets,
        help_text=_("Anything but rials goes only from one client to another."),
    )
    amount = WholeField(
        label=_("Amount or quantity"),
        min_value=1,
        help_text=_("In rials, or in the asset's certificates or units."),
    )
    reason = forms.CharField(label=_("Reason"), max_length=1000)


class EndingForm(forms.Form):
    cash = WholeField(
        label=_("Cash in place of the asset, in rials"),
        required=False,
        min_value=0,
        help_text=_("Leave it empty, and the other client gets the transfer's price."),
    )
    reason = forms.CharField(label=_("Reason"), max_length=1000)


def _propose(user: User, given: dict[str, Any]) -> Proposal:
    giver, receiver = (Party(given[side], given[f"{side}_code"]) for side in ("giver", "receiver"))
    return adjustments.propose(giver, receiver, given["amount"], user, given["reason"], given["asset"])


@admin.register(Adjustment)
class AdjustmentAdmin(ProposedAdmin):
    list_display = ["__str__", "reason", "decision"]
    file_fields = ["posting", "reason"]
    new_label = _("Propose an adjustment")

    def get_urls(self) -> list[Any]:
        view = self.admin_site.admin_view(self.end)
        return [path("end/", view, name="settlement_adjustment_end"), *super().get_urls()]

    def new(self, request: HttpRequest) -> HttpResponse:
        hint = gettext(
            "For what no correction of a trade or a price fits. Once a second person approves, it is posted "
            "in the next open day and instructed like anything else."
        )
        form = AdjustmentForm(request.POST or None, initial=request.GET.dict())
        return self.proposing(request, form, hint, _propose)

    def end(self, request: HttpRequest) -> HttpResponse:
        """End a transfer whose giver no longer holds the asset."""
        self.require_operator(request)
        transfer = next(
            (one for one in adjustments.stuck() if name_of(one) == request.GET.get("transfer")), None
        )
        if transfer is None:
            messages.info(request, gettext("This transfer no longer waits for its asset."))
            return redirect("admin:settlement_batch_owed")
        hint = gettext(
            "The transfer is dropped, and its giver pays the other client instead: "
            "its price, or the cash that you name."
        )
        return self.proposing(
            request,
            EndingForm(request.POST or None),
            hint,
            lambda user, given: adjustments.propose_ending(transfer, user, **given),
            gettext("End a transfer"),
            transfer=transfer,
            count=-transfer.amount,
            price=adjustments.price_of(transfer),
        )
