"""Today, the staff's home page, and its reminder button."""

from collections import defaultdict
from typing import Any

from django.contrib import messages
from django.contrib.auth.decorators import permission_required
from django.db.models import Max
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import translation
from django.views.decorators.http import require_POST

from settlement.book import dates, switches
from settlement.clock import arrivals, turn
from settlement.messages import kinds, to_brokers
from settlement.models import Arrival, Stop
from settlement.today import automatic
from settlement.today.checklist import checklist
from settlement.today.expiries import underway
from settlement.today.late_brokers import late_brokers
from settlement.today.timeline import WorkingDay
from settlement.today.waiting import waiting
from tahvil.admin import site
from tahvil.message import Message
from tahvil.outbox.models import Outgoing
from tahvil.persian.display import say
from tahvil.views import signed_in_user


def _allowed(request: HttpRequest) -> bool:
    return request.user.has_perms(["settlement.view_tradingday", "settlement.view_delivery"])


@site.panel("today/checklist.html", order=3)
def first_steps(request: HttpRequest) -> dict[str, Any]:
    steps = checklist() if _allowed(request) else []
    following = next((step for step in steps if not step.done and not step.optional), None)
    return {"steps": [(step, step is following) for step in steps]}


@site.panel("today/presumed.html", order=4)
def presumed(request: HttpRequest) -> dict[str, Any]:
    return {"presumed": _allowed(request) and not switches.is_on(switches.CONFIRMATIONS)}


@site.panel("today/timeline.html", order=5, side=True)
def the_day(request: HttpRequest) -> dict[str, Any]:
    return {"work": WorkingDay()} if _allowed(request) else {}


@site.panel("today/automatic.html", order=35, side=True)
def done_by_itself(request: HttpRequest) -> dict[str, Any]:
    allowed = _allowed(request) and request.user.has_perm("trail.view_record")
    return {"records": automatic.latest(), "actor": turn.USERNAME, "today": dates.today()} if allowed else {}


@site.panel("today/board.html", order=5)
def what_waits(request: HttpRequest) -> dict[str, Any]:
    if not _allowed(request):
        return {}
    user = signed_in_user(request)
    expiries = underway()
    everything = [(one, one.is_for(user)) for one in waiting(WorkingDay(), expiries)]
    late = defaultdict(list)
    for one in late_brokers(expiries):
        late[one.broker].append(one)
    reminders = Outgoing.objects.filter(kind=kinds.REMINDER.name, broker__in=[one.code for one in late])
    reminded = dict(reminders.order_by().values_list("broker").annotate(Max("created_at")))
    return {
        "allowed": True,
        "mine": [one for one, own in everything if own],
        "theirs": [one for one, own in everything if not own],
        "late": [(broker, owed, reminded.get(broker.code)) for broker, owed in late.items()],
    }


@site.page("remind/", "remind")
@require_POST
@permission_required("approvals.operate", raise_exception=True)
def remind(request: HttpRequest) -> HttpResponse:
    """Remind one broker, or all that are late, of what each owes now."""
    user = signed_in_user(request)
    with translation.override("fa"):  # brokers are written to in Persian, expiries' names included
        late = late_brokers(underway())
    chosen = [one for one in late if "all" in request.POST or one.broker.code == request.POST.get("broker")]
    told = {one.broker for one in chosen if to_brokers.remind(one.broker, one.what, user, one.link)}
    if told:
        messages.success(request, say(Message("%(count)s brokers were reminded.", count=len(told))))
    else:
        messages.info(request, say(Message("No reminder was sent: nothing is owed, or it went this hour.")))
    return redirect(reverse("admin:index"))


@site.page("check-again/", "check_again")
@require_POST
@permission_required("approvals.operate", raise_exception=True)
def check_again(request: HttpRequest) -> HttpResponse:
    """Have the clock check a file in the inbox again."""
    stopped = Arrival.objects.filter(current=True, pk__in=Stop.objects.values("arrival"))
    if arrival := next((one for one in stopped if str(one.pk) == request.POST.get("file")), None):
        arrivals.ask_again(arrival, signed_in_user(request))
        messages.success(
            request, say(Message("%(file)s will be checked again in a moment.", file=arrival.path))
        )
    else:
        messages.info(request, say(Message("That file no longer waits.")))
    return redirect(reverse("admin:index"))
