from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from contracts import agenda
from contracts.admin.forms import DraftForm, NewAnnouncementForm
from contracts.letters import compose
from contracts.models import Announcement
from contracts.services import drafts, publishing
from tahvil.admin.base import PageAdmin
from tahvil.admin.filters import by_year
from tahvil.admin.site import panel
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.message import Message, Refused
from tahvil.persian.display import say
from tahvil.trail.chain import subject_of
from tahvil.views import reporting_refusals, signed_in_user


def warn_of_outdated(request: HttpRequest) -> None:
    """After a date has changed, name what now needs attention."""
    today = publishing.today()
    for expiry, day in agenda.launches_on_closed_days(today):
        launch = Message("%(expiry)s is to begin trading on %(day)s, a holiday.", expiry=str(expiry), day=day)
        messages.warning(request, say(launch))
    for one in agenda.outdated(today):
        stale = Message(
            "Announcement %(number)s needs a correction: %(subject)s", number=one.number, subject=one.subject
        )
        messages.warning(request, say(stale))


def shown_pdf(data: bytes) -> HttpResponse:
    headers = {"Content-Disposition": 'inline; filename="preview.pdf"', "Cache-Control": "private, no-store"}
    return HttpResponse(data, content_type="application/pdf", headers=headers)


@panel("admin/contracts/announcement/panel.html", order=40)
def to_announce(request: HttpRequest) -> dict[str, Any]:
    if not request.user.has_perm("contracts.view_announcement"):
        return {}
    today = publishing.today()
    waiting = Announcement.objects.filter(document=None).select_related("expiry__product", "spec")
    proposals = Proposal.objects.filter(kind=publishing.PUBLISH, state=Proposal.State.PENDING)
    proposed = set(proposals.values_list("subject", flat=True))
    return {
        "today": today,
        "drafts": [(draft, agenda.draft_due(draft), subject_of(draft) in proposed) for draft in waiting],
        "owed": list(agenda.deliveries_to_announce(today)),
        "outdated": agenda.outdated(today),
        "on_holidays": agenda.launches_on_closed_days(today),
    }


@admin.register(Announcement)
class AnnouncementAdmin(PageAdmin):
    import_export_change_list_template = "admin/contracts/announcement/change_list.html"
    list_display = ["subject", "state", "shown_number", "day", "kind"]
    list_filter = ["product", "kind", by_year("day")]
    list_select_related = ["correction"]
    search_fields = ["subject", "number"]
    file_fields = ["number", "day", "kind", "product", "subject", "audience", "department", "published_at"]

    @admin.display(description=_("state"))
    def state(self, row: Announcement) -> str:
        style, label = ("good", _("Published")) if row.is_published else ("gold", _("Draft"))
        if row.replacement:
            style, label = "quiet", _("Corrected")
        return format_html('<span class="badge {}">{}</span>', style, label)

    @admin.display(description=_("number"), ordering="number")
    def shown_number(self, row: Announcement) -> str:
        return format_html('<bdi class="code figure">{}</bdi>', row.number or "—")

    def get_urls(self) -> list[Any]:
        view = self.admin_site.admin_view
        return [
            path("new/", view(self.new), name="contracts_announcement_new"),
            path("<int:pk>/preview/", view(self.preview), name="contracts_announcement_preview"),
            *super().get_urls(),
        ]

    def new(self, request: HttpRequest) -> HttpResponse:
        if not self.has_operate_permission(request):
            raise PermissionDenied
        form = NewAnnouncementForm(request.POST or None)
        if form.is_valid():
            return redirect(drafts.of_expiry(user=signed_in_user(request), **form.cleaned_data))
        return self.render(
            request, "admin/contracts/announcement/new.html", gettext("New announcement"), form=form
        )

    def preview(self, request: HttpRequest, pk: str) -> HttpResponse:
        """The draft as it stands or, for an approver, as it was proposed."""
        draft = self.viewable(request, pk)
        with reporting_refusals(request):
            if "proposed" in request.GET:
                return shown_pdf(publishing.preview(get_object_or_404(decisions.pending(draft)).details))
            return shown_pdf(publishing.preview(publishing.basis(draft)))
        return redirect(draft)

    def page(self, request: HttpRequest, row: Announcement) -> HttpResponse:
        # Its own copy, because a refused form writes into its instance.
        form = DraftForm(request.POST or None, instance=Announcement.objects.get(pk=row.pk))
        if request.method == "POST":
            self.operable(request, str(row.pk))
            if response := self._act(request, row, form):
                return response
        if row.document:
            context = {
                "content": row.document.content["content"],
                "outdated": compose.outdated(row),
                "closed_days": compose.closed_days(row).values(),
            }
        else:
            context = {
                "form": form,
                "proposals": decisions.pending(row),
                "warnings": publishing.warnings(row),
            }
            try:
                context["content"] = compose.content(row)
            except Refused as refusal:
                context |= {"problems": refusal.problems, "warnings": []}
        return self.render(
            request, "admin/contracts/announcement/page.html", str(row), announcement=row, **context
        )

    def _act(self, request: HttpRequest, row: Announcement, form: DraftForm) -> HttpResponse | None:
        """None if the form must be shown again."""
        with reporting_refusals(request):
            if "correct" in request.POST:
                return redirect(drafts.correct(row, signed_in_user(request)))
            if "discard" in request.POST:
                drafts.discard(row, signed_in_user(request))
                messages.success(request, gettext("The draft is discarded."))
                return redirect("admin:contracts_announcement_changelist")
            drafts.require_draft(row)
            if not form.is_valid():
                return None
            if form.has_changed():
                drafts.edit(row, form.cleaned_data, signed_in_user(request))
            if "propose" in request.POST:
                return redirect(publishing.propose(row, signed_in_user(request)))
            messages.success(request, gettext("The draft is saved."))
        return redirect(row)
