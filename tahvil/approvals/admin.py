from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from tahvil.admin.base import PageAdmin
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.views import reporting_refusals, signed_in_user


def pending(request: HttpRequest) -> dict[str, Any]:
    """The proposals that await a second person, for a card of one's own; Today lists them itself."""
    waiting = Proposal.objects.filter(state=Proposal.State.PENDING).select_related("proposed_by")
    return {"proposals": waiting if request.user.has_perm("approvals.view_proposal") else []}


@admin.register(Proposal)
class ProposalAdmin(PageAdmin):
    list_display = ["__str__", "state", "proposed_by", "decided_by", "proposed_at"]
    list_filter = ["state"]
    list_select_related = ["proposed_by", "decided_by"]
    search_fields = ["reason", "proposed_by__username", "decided_by__username"]

    def page(self, request: HttpRequest, proposal: Any) -> HttpResponse:
        act = decisions.ACTS[proposal.kind]
        subject: Any = act.model._default_manager.filter(pk=proposal.subject_id).first()
        own = proposal.proposed_by_id == request.user.pk
        user = signed_in_user(request)
        decides = act.decider(user)
        if request.method == "POST":
            if not (own or decides):
                raise PermissionDenied
            with reporting_refusals(request):
                if "approve" in request.POST:
                    decisions.approve(proposal, signed_in_user(request), request.POST.get("seen", ""))
                    messages.success(request, _("Approved."))
                else:
                    decisions.decline(proposal, signed_in_user(request), request.POST.get("answer", ""))
                    messages.success(request, _("Declined."))
                return redirect(subject if hasattr(subject, "get_absolute_url") else proposal)
            return redirect(proposal)
        shown = {"act_template": act.template, **act.context(subject, proposal)} if subject else {}
        shown["seen"] = act.seen(shown)
        shown |= {"own": own, "decides": decides, "objection": decisions.objection(proposal, user)}
        return self.render(request, "admin/proposal.html", str(proposal), proposal=proposal, **shown)
