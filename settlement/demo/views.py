from typing import Any

from django.conf import settings
from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.http import require_POST

from contracts.models import Expiry
from settlement.book import dates, instructions
from settlement.demo import bank, market, practice
from settlement.files import kinds
from settlement.models import Delivery, Upload
from tahvil.access.roles import can_operate
from tahvil.admin.site import panel
from tahvil.approvals.models import Proposal
from tahvil.views import attachment, reporting_refusals, signed_in_user


@login_required
def sample(request: HttpRequest, code: str, kind: str) -> HttpResponse:
    expiry = get_object_or_404(Expiry, code=code, practice=True)
    if kind not in Upload.Kind.values or kind in (kinds.TRADES, kinds.COVERS):
        raise Http404
    return attachment(practice.sample(expiry, kind), f"{kind}.csv", "text/csv")


@panel("demo/next_day.html", order=1)
def next_day_panel(request: HttpRequest) -> dict[str, Any]:
    if not (settings.TAHVIL_DEMO and market.first_day()):
        return {}
    closed = dates.last_closed()
    unnoticed = Delivery.objects.filter(
        state__in=(Delivery.State.OPEN, Delivery.State.CLOSED), expiry__practice=False
    )
    ended = [one for one in unnoticed if closed and one.expiry.last_trading_day <= closed]
    to_release = any(one.state == Delivery.State.CLOSED and one.preview_id for one in ended)
    return {
        "shown": True,
        "day": market.next_day(),
        "caught_up": market.has_ended(),
        "evening": closed == dates.today(),
        "to_release": to_release,
        "failed": bank.failed_line() if bank.kept_waiting() else None,
        "with_the_bank": instructions.unconfirmed().exists(),
        "judging": bool(ended) and not to_release,
        "operates": can_operate(request.user),
        "to_approve": Proposal.objects.filter(
            state=Proposal.State.PENDING, proposed_by=request.user.pk
        ).exists(),
    }


@require_POST
@login_required
def play_next_day(request: HttpRequest) -> HttpResponse:
    if not (settings.TAHVIL_DEMO and can_operate(request.user)):
        raise Http404
    with reporting_refusals(request):
        market.play_next_day(signed_in_user(request))
    return redirect("admin:index")


@require_POST
@login_required
def let_the_bank_answer(request: HttpRequest) -> HttpResponse:
    if not (settings.TAHVIL_DEMO and can_operate(request.user)):
        raise Http404
    bank.answer_the_waiting()
    return redirect("admin:index")
