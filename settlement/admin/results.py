"""Results, letters and the ledger: to read and export."""

import re
from typing import Any

from django.contrib import admin
from django.db.models import F
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from settlement.expiry import posted
from settlement.models import ClientResult, Entry, Letter, MatchRow, Posting, Run
from settlement.views.client import explained
from tahvil.admin import exchange
from tahvil.admin.base import PageAdmin, ReadOnlyAdmin
from tahvil.admin.filters import by_days, by_year
from tahvil.persian import display


class OfOneRun(ReadOnlyAdmin):
    """Reached from an expiry's page, which names the run; so not in the menu."""

    menu = None

    def get_model_perms(self, request: HttpRequest) -> dict[str, bool]:
        return {}


class Defaulting(admin.SimpleListFilter):
    title = _("needs attention")
    parameter_name = "with"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("uncovered", _("Uncovered contracts")), ("debt", _("Broker's debt"))]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        column = {"uncovered": "uncovered", "debt": "advance"}.get(self.value() or "")
        return queryset.filter(**{f"{column}__gt": 0}) if column else queryset


class _ResultResource(exchange.Resource):
    def dehydrate_debt(self, result: Any) -> int:
        return int(result.advance)


@admin.register(ClientResult)
class ClientResultAdmin(OfOneRun, PageAdmin):
    list_display = ["client", "broker", "due", "uncovered", "cash", "asset", "physical", "advance"]
    file_resource = _ResultResource
    list_filter = [Defaulting]
    search_fields = ["client", "=broker"]

    def get_queryset(self, request: HttpRequest) -> Any:
        """Give each result its `advance`: the book's, if the address names a run that is posted."""
        named = request.GET.get("run", "")
        run = Run.objects.filter(pk=named).first() if re.fullmatch("[0-9]{1,18}", named) else None
        debts = posted.debts(run) if run else None
        advance = F("debt") if debts is None else posted.by_client(debts)
        return super().get_queryset(request).defer("detail").annotate(advance=advance)

    @admin.display(description=_("broker's debt"), ordering="advance")
    def advance(self, result: Any) -> str:
        return display.number(result.advance)

    def page(self, request: HttpRequest, result: Any) -> HttpResponse:
        return self.render(request, "admin/settlement/client_result.html", str(result), **explained(result))


@admin.register(MatchRow)
class MatchAdmin(OfOneRun):
    list_display = ["symbol", "long", "short", "quantity", "outcome"]
    list_display_links = None
    list_filter = ["outcome"]
    search_fields = ["symbol", "=long", "=short"]


@admin.register(Run)
class RunAdmin(OfOneRun):
    list_display = ["__str__", "second_day", "reference_price", "user", "created_at"]
    list_select_related = ["user"]
    fields = [
        "delivery",
        "spec",
        "second_day",
        "reference_price",
        "inputs_hash",
        "result_hash",
        "user",
        "created_at",
    ]


@admin.register(Letter)
class LetterAdmin(ReadOnlyAdmin):
    list_display = ["link", "client", "broker", "day", "state"]
    list_display_links = None
    list_filter = [by_days("document__day"), "final", "broker"]
    search_fields = ["document__number", "client__code", "client__name"]
    file_fields = ["document", "broker", "client", "run", "final"]

    def get_queryset(self, request: HttpRequest) -> Any:
        return Letter.objects.for_lists().select_related("client", "broker")

    @admin.display(description=_("document"))
    def link(self, letter: Letter) -> str:
        return format_html('<a href="{}">{}</a>', letter.get_absolute_url(), letter.document)

    @admin.display(description=_("date"))
    def day(self, letter: Letter) -> Any:
        return letter.document.day

    @admin.display(description=_("state"), ordering="document__cancelled_at")
    def state(self, letter: Letter) -> str:
        style, label = ("good", _("Stands")) if self.stands(letter) else ("bad", _("Cancelled"))
        return format_html('<span class="badge {}">{}</span>', style, label)

    def stands(self, letter: Letter) -> bool:
        return letter.document.cancelled_at is None


@admin.register(Posting)
class PostingAdmin(ReadOnlyAdmin):
    list_display = ["link", "day", "key", "created_at"]
    list_display_links = None
    list_filter = [by_days("day"), by_year("day")]
    search_fields = ["key"]

    @admin.display(description=_("title"))
    def link(self, posting: Posting) -> str:
        entries = reverse("admin:settlement_entry_changelist")
        return format_html('<a href="{}?posting={}">{}</a>', entries, posting.pk, posting)


@admin.register(Entry)
class EntryAdmin(ReadOnlyAdmin):
    list_display = ["day", "posting", "party", "code", "memo", "unit", "amount"]
    list_display_links = None
    list_filter = [by_days("posting__day"), "party", "memo"]
    list_select_related = ["posting"]
    search_fields = ["=code"]

    @admin.display(description=_("date"), ordering="posting__day")
    def day(self, entry: Entry) -> Any:
        return entry.posting.day

    @admin.display(description=_("asset"), ordering="asset")
    def unit(self, entry: Entry) -> str:
        return gettext("Rials") if entry.asset == Entry.RIALS else display.code(entry.asset)
