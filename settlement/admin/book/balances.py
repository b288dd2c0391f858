"""Balances and debts, and the statements that come between closes."""

from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db.models import OuterRef, Subquery
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path, reverse
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from settlement.book import statements, switches
from settlement.book.balances import RIALS
from settlement.book.clients import client_name
from settlement.files import kinds
from settlement.intake import receiving
from settlement.models import Balance, Batch, Client, Statement, Upload
from settlement.views.desk.forms import FileForm, add_refusal
from settlement.views.numbers import posted_pk
from tahvil.access.roles import can_operate
from tahvil.admin.base import ReadOnlyAdmin
from tahvil.message import Refused
from tahvil.persian import display, text
from tahvil.persian.forms import FigureInput, MomentField
from tahvil.views import reporting_refusals, signed_in_user

_SHOWN = 20


class Showing(admin.SimpleListFilter):
    title = _("kind")
    parameter_name = "showing"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("cash", _("Cash balances")), ("debts", _("Debts to brokers")), ("holdings", _("Holdings"))]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        return {
            "cash": queryset.filter(asset=RIALS),
            "debts": queryset.filter(debt__gt=0),
            "holdings": queryset.exclude(asset=RIALS),
        }.get(self.value() or "", queryset)


class StatementForm(FileForm):
    kind = forms.ChoiceField(
        label=_("Kind"), choices=[(kinds.CASH, _("Cash balances")), (kinds.HOLDINGS, _("Holdings"))]
    )
    taken_at = MomentField(
        label=_("Taken at"),
        required=False,
        widget=FigureInput,
        help_text=_("Empty: now, or the time in the file's name."),
    )
    includes = forms.CharField(
        label=_("Unconfirmed batches that it includes"),
        required=False,
        widget=FigureInput({"class": ""}),
        help_text=_("Their numbers, with spaces between. Confirmed ones are included anyway."),
    )
    field_order = ["kind", "file"]

    def clean_includes(self) -> list[str] | None:
        return text.ascii_digits(text.tidy(self.cleaned_data["includes"])).split() or None


@admin.register(Balance)
class BalanceAdmin(ReadOnlyAdmin):
    menu = "clearing"
    import_export_change_list_template = "book/balance_list.html"
    list_display = ["code", "name", "unit", "amount", "debt", "blocked"]
    list_display_links = None
    list_filter = [Showing]
    search_fields = ["=client"]
    file_fields = ["client", "asset", "amount", "debt", "blocked", "physical"]

    def get_queryset(self, request: HttpRequest) -> Any:
        page = Client.objects.filter(code=OuterRef("client")).order_by().values("pk")
        return super().get_queryset(request).annotate(name=client_name(), client_id=Subquery(page))

    @admin.display(description=_("client code"), ordering="client")
    def code(self, row: Any) -> str:
        if row.client_id is None:
            return display.code(row.client)
        page = reverse("admin:settlement_client_page", args=[row.client_id])
        return format_html('<a href="{}">{}</a>', page, display.code(row.client))

    @admin.display(description=_("name"))
    def name(self, row: Any) -> str:
        return str(row.name or "")

    @admin.display(description=_("asset"), ordering="asset")
    def unit(self, row: Balance) -> str:
        return gettext("Rials") if row.asset == RIALS else display.code(row.asset)

    def get_urls(self) -> list[Any]:
        view = self.admin_site.admin_view(self.statements)
        return [path("statements/", view, name="settlement_balance_statements"), *super().get_urls()]

    def statements(self, request: HttpRequest) -> HttpResponse:
        """Load a statement between closes, and say what an earlier one includes."""
        operates, posting = can_operate(request.user), request.method == "POST"
        if not self.has_view_permission(request) or (posting and not operates):
            raise PermissionDenied
        if posting and "included" in request.POST:
            statement = get_object_or_404(Statement, pk=posted_pk(request, "statement"))
            batch = get_object_or_404(Batch, pk=posted_pk(request, "batch"))
            included = request.POST["included"] == "yes"
            with reporting_refusals(request):
                statements.answer(statement, batch, included, signed_in_user(request))
            return redirect(request.path)
        form = StatementForm(*((request.POST, request.FILES) if posting else ()))
        if not switches.is_on(switches.CONFIRMATIONS):
            del form.fields["includes"]
        if form.is_valid():
            kind, file = form.cleaned_data.pop("kind"), form.cleaned_data.pop("file")
            try:
                upload = receiving.receive(
                    kind,
                    file.read(),
                    file.name,
                    signed_in_user(request),
                    for_market=True,
                    **form.cleaned_data,
                )
                return redirect("admin:settlement_upload_change", upload.pk)
            except Refused as refusal:
                add_refusal(form, refusal)
        latest = Statement.objects.filter(upload__state=Upload.State.ACCEPTED).select_related("upload")[
            :_SHOWN
        ]
        asked = [
            (one, batch) for one in statements.questions() for batch in Batch.objects.filter(pk__in=one.asked)
        ]
        title = gettext("Statements of the banks and the depository")
        return self.render(
            request, "book/statements.html", title, form=form, latest=latest, asked=asked, operates=operates
        )
