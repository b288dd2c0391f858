"""Remind clients, before a deadline, of what the forecast says they would lose."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from functools import reduce

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext_noop

from contracts.calendar import Calendar, deadlines_of
from settlement.expiry import forecast, spec_terms
from settlement.expiry.forecast import Forecast
from settlement.messages import kinds, to_clients
from settlement.messages.to_clients import News
from settlement.models import Delivery
from settlement.rules.expiry.forecast import ClientForecast
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.message import Message
from tahvil.outbox.kinds import Kind
from tahvil.persian.dates import at, day_of

REMIND_JOB = gettext_noop("Reminding clients")
MORNING, EVE, NIGHT = time(9), time(17), time(21)
_LOOK_EVERY = timedelta(minutes=20)  # for those whom a new price or file has put at risk since
State = Delivery.State


def send_due() -> int:
    """Queue a job for each expiry whose clients are due a reminder, and return how many. Safe to repeat."""
    now, queued = timezone.now(), 0
    near = Delivery.objects.filter(
        state__in=(State.OPEN, State.CLOSED, State.NOTICED), expiry__practice=False
    )
    for delivery in near.select_related("expiry__product"):
        looked = queue.jobs_of(delivery).filter(kind=REMIND_JOB, created_at__gt=now - _LOOK_EVERY)
        if _round(delivery, now) and not looked.exists():
            queue.enqueue(REMIND_JOB, delivery, delivery_id=delivery.pk)
            queued += 1
    return queued


def _round(delivery: Delivery, now: datetime) -> str:
    """The name of the round of reminders that is running, if any. A client hears once in each."""
    if not forecast.applies(delivery) or not MORNING <= timezone.localtime(now).time() < NIGHT:
        return ""
    due, last_day = deadlines_of(delivery.expiry), delivery.expiry.last_trading_day
    if delivery.state == State.NOTICED:
        today = due.second and day_of(due.second) == day_of(now) and now < due.second
        return f"second:{delivery.notice_run_id}" if today else ""
    if (
        not at(Calendar().after(last_day, -1), EVE)
        <= now
        < max(due.requests, due.asset, due.holder_cash, due.writer_cash)
    ):
        return ""
    return f"{'eve' if day_of(now) < last_day else 'last'}:{last_day}"


def remind(job: Job, delivery_id: int) -> None:
    delivery, now = Delivery.objects.select_related("expiry__product").get(pk=delivery_id), timezone.now()
    if not (running := _round(delivery, now)):
        return
    made, found = forecast.forecast(delivery), defaultdict(list)
    title = spec_terms.title_of(delivery.expiry)
    for line in made.lines:
        for kind, news in news_of(made, line, title):
            if news.deadline and now < news.deadline:
                found[kind].append(news)
    with transaction.atomic():
        if delivery.locked().state == delivery.state:
            for kind, own in found.items():
                to_clients.tell(kind, f"expiry:{delivery.pk}:{running}", own)


def news_of(made: Forecast, line: ClientForecast, title: str) -> Iterator[tuple[Kind, News]]:
    """What one client would be reminded of now."""
    expiry = made.delivery.expiry
    named = {"expiry": title}
    future = made.rules.terms.future
    if future:
        silent = [stake.symbol for stake in line.stakes if not stake.requested]
    else:
        silent = [lapse.symbol for lapse in line.lapses if lapse.contracts == lapse.position]
    if silent:
        symbols = (
            silent[0]
            if len(silent) == 1
            else Message("%(names)s and %(more)s more", names=silent[0], more=len(silent) - 1)
        )
        values = {**named, "symbol": symbols, "deadline": made.due.requests}
        facts: dict[str, object] = {"expiry": expiry.code, "symbols": silent}
        yield (
            kinds.NO_CERTIFICATE if future else kinds.NO_REQUEST,
            News(line.client, values, facts, made.due.requests),
        )
    # An amount that rests on no file or balance may be there already.
    if needs := [need for need in line.advice if need.known]:
        amounts = [made.rules.amount(need.selling, need.bring) for need in needs]
        short = reduce(
            lambda first, second: Message("%(first)s and %(second)s", first=first, second=second), amounts
        )
        deadline = min(map(made.deadline, needs))
        brought = {"asset" if need.selling else "cash": need.bring for need in needs}
        facts = {"expiry": expiry.code, **brought}
        about = "" if line.uncovered else "fees"  # so that one who later lacks cover is told again
        yield (
            kinds.SHORT_OF_COVER,
            News(line.client, {**named, "short": short, "deadline": deadline}, facts, deadline, about),
        )
