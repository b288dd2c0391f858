"""Margin calls, each with its deadline and its close-out list."""

from django.contrib import admin
from django.contrib.admin.views.main import ChangeList
from django.db.models import F
from django.http import HttpRequest, HttpResponse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from settlement.book import close_outs, dates
from settlement.models import Call
from tahvil.admin.base import PageAdmin
from tahvil.admin.filters import by_year
from tahvil.persian import display


@admin.register(Call)
class CallAdmin(PageAdmin):
    menu = "clearing"
    list_display = ["client", "broker", "day", "rials", "needed", "due_at", "standing", "age"]
    list_filter = ["state", by_year("day"), "client__broker"]
    list_select_related = ["client__broker", "letter__broker"]
    # Those that stand come first, the longest overdue at the top.
    ordering = [F("ended_on").desc(nulls_first=True), "due_at", "-amount"]
    search_fields = ["=client__code", "client__name"]
    file_fields = ["client", "day", "amount", "due_at", "state", "ended_on"]

    @admin.display(description=_("broker"))
    def broker(self, call: Call) -> str:
        return str(call.client.broker if call.state in Call.STANDING else call.letter.broker)

    def get_changelist_instance(self, request: HttpRequest) -> ChangeList:
        page = super().get_changelist_instance(request)
        needed = close_outs.still_needed(page.result_list)
        for call in page.result_list:
            call.still_needed = needed.get(call.pk)
        return page

    @admin.display(description=_("Still needed"))
    def needed(self, call: Call) -> int | None:
        return getattr(call, "still_needed", None)

    @admin.display(description=_("Called for"), ordering="amount")
    def rials(self, call: Call) -> str:
        return display.number(call.amount)

    @admin.display(description=_("state"), ordering="state")
    def standing(self, call: Call) -> str:
        return format_html('<span class="badge {}">{}</span>', call.tone, call.state_now)

    @admin.display(description=_("age, in days"))
    def age(self, call: Call) -> str:
        until = call.ended_on or dates.statement_day()
        return display.number((until - call.day).days)

    def page(self, request: HttpRequest, call: Call) -> HttpResponse:
        lists = close_outs.of([call]) if call.state in Call.STANDING else []
        progress = [] if lists else close_outs.progress(call)
        return self.render(request, "book/call.html", str(call), call=call, lists=lists, progress=progress)
