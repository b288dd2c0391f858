"""The book beside each bank and the depository, and each break with its age."""

from typing import Any

from django.contrib import admin
from django.db.models import F
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from settlement.book import agreement, dates
from settlement.mending import breaks
from settlement.models import Bank, Break, Client
from tahvil.admin.base import PageAdmin
from tahvil.approvals.models import Proposal
from tahvil.persian import display
from tahvil.trail.chain import subject_of
from tahvil.views import reporting_refusals, signed_in_user


def _age(one: Break) -> int:
    return max(((one.cleared_on or dates.today()) - one.since).days, 0)


@admin.register(Break)
class BreakAdmin(PageAdmin):
    menu = "clearing"
    import_export_change_list_template = "mending/breaks.html"
    list_display = ["__str__", "difference", "since", "age", "progress"]
    list_filter = ["state"]
    ordering = (F("cleared_on").desc(nulls_first=True), "since", "id")
    search_fields = ["=client"]
    file_fields = ["client", "asset", "amount", "state", "since", "cleared_on"]

    @admin.display(description=_("stated, less the book"), ordering="amount")
    def difference(self, one: Break) -> str:
        return display.number(one.amount, signed=True)

    @admin.display(description=_("age, in days"))
    def age(self, one: Break) -> str:
        return display.number(_age(one))

    @admin.display(description=_("state"))
    def progress(self, one: Break) -> str:
        tones: dict[str, str] = {Break.State.OPEN: "bad", Break.State.BANKS_ERROR: "gold"}
        return format_html(
            '<span class="badge {}">{}</span>', tones.get(one.state, "good"), one.get_state_display()
        )

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        if not self.has_view_permission(request):
            return super().changelist_view(request)
        banks, assets = agreement.by_keeper()
        names = dict(Bank.objects.values_list("code", "name"))
        shown = {
            "title": gettext("Banks, the depository, and breaks"),
            "banks": [(names.get(code), code, totals) for code, totals in banks.items()],
            "assets": assets,
        }
        return super().changelist_view(request, shown)

    def page(self, request: HttpRequest, one: Break) -> HttpResponse:
        if request.method == "POST":
            self.operable(request, str(one.pk))
            sent = request.POST
            lines = [int(pk) for pk in sent.getlist("lines") if pk.isdecimal()]
            with reporting_refusals(request):
                user = signed_in_user(request)
                return redirect(
                    breaks.propose(one, sent.get("answer", ""), user, sent.get("reason", "")[:1000], lines)
                )
            return redirect(one)
        lines_offered = [] if one.cleared_on else breaks.presumed_lines(one)
        answers = {
            name: words
            for name, words in breaks.ANSWERS.items()
            if lines_offered or name != breaks.NOT_CARRIED_OUT
        }
        return self.render(
            request,
            "mending/break.html",
            gettext("Break of %(account)s") % {"account": one},
            one=one,
            age=_age(one),
            client=Client.objects.filter(code=one.client).first(),
            lines=lines_offered,
            answers=answers,
            proposals=Proposal.objects.filter(subject=subject_of(one)),
            operates=self.has_operate_permission(request),
        )
