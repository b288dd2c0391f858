"""What two people impose on a client: a restriction, or a move of its lots to another person."""

from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from settlement.admin.mending.proposing import ProposedAdmin
from settlement.mending import moves, restrictions
from settlement.models import Client, OrderedMove, Restriction
from tahvil.persian.forms import CodeField, FigureInput, WholeField


class _ClientField(CodeField):
    """A client, typed as its code."""

    def __init__(self, label: Any) -> None:
        super().__init__(label=label, max_length=40, widget=FigureInput({"class": ""}))

    def clean(self, value: Any) -> Client:
        if (client := Client.objects.filter(code=super().clean(value)).first()) is None:
            raise forms.ValidationError(gettext("No client has this code."))
        return client


class _RestrictionForm(forms.Form):
    client = _ClientField(_("Client code"))
    level = forms.ChoiceField(label=_("Restriction"), choices=Restriction.Level.choices)
    reason = forms.CharField(label=_("Reason"), max_length=1000)


@admin.register(Restriction)
class RestrictionAdmin(ProposedAdmin):
    menu = "people"
    list_display = ["client", "level", "since", "until", "reason", "decision"]
    list_filter = ["level"]
    list_select_related = ["client"]
    search_fields = ["=client__code", "client__name"]
    file_fields = ["client", "level", "since", "until", "reason"]
    new_label = _("Restrict a client, or lift that")

    def new(self, request: HttpRequest) -> HttpResponse:
        form = _RestrictionForm(request.POST or None, initial={"client": request.GET.get("client")})
        hint = gettext(
            "A close-only client may not open positions. Nor may a frozen one, and all that it holds is "
            "blocked. A second person approves."
        )
        return self.proposing(
            request, form, hint, lambda user, given: restrictions.propose(user=user, **given)
        )


class _MoveForm(forms.Form):
    source = _ClientField(_("Code of the client that gives"))
    target = _ClientField(_("Code of the client that receives"))
    ground = forms.ChoiceField(label=_("Ground"), choices=OrderedMove.Ground.choices)
    symbol = CodeField(
        label=_("Symbol"),
        max_length=40,
        required=False,
        widget=FigureInput({"class": ""}),
        help_text=_("Empty: all its lots."),
    )
    quantity = WholeField(
        label=_("Contracts"), min_value=1, required=False, help_text=_("Empty: all of that symbol.")
    )
    reason = forms.CharField(
        label=_("Reason"), max_length=1000, help_text=_("With the number of the order or the probate.")
    )


@admin.register(OrderedMove)
class OrderedMoveAdmin(ProposedAdmin):
    menu = "people"
    list_display = ["source", "target", "ground", "reason", "decision"]
    list_select_related = ["source", "target"]
    search_fields = ["=source__code", "=target__code"]
    file_fields = ["source", "target", "ground", "reason"]
    new_label = _("Move lots to another person")

    def new(self, request: HttpRequest) -> HttpResponse:
        form = _MoveForm(request.POST or None, initial={"source": request.GET.get("client")})
        hint = gettext(
            "Only by a court's order or to an heir. No money moves with the lots. A second person approves."
        )
        return self.proposing(request, form, hint, lambda user, given: moves.propose(user=user, **given))
