"""Keep a waiting SMS or mail from going once it has stopped being true, or its address has changed.

Where only its amount has changed, the client is told the new one in its place.
"""

import re
from collections.abc import Callable, Mapping
from datetime import datetime
from typing import TypeVar

from django.contrib.auth.models import User
from django.db.models import Model

from settlement.book import live
from settlement.expiry import forecast, giving_back, reconciliation
from settlement.expiry.spec_terms import title_of
from settlement.messages import kinds, to_clients
from settlement.messages.to_clients import News
from settlement.models import Call, Client, Delivery, PositionTransfer, Posting, Run, Upload
from settlement.selfservice import reminders
from tahvil.approvals.models import Proposal
from tahvil.hashing import digest
from tahvil.message import Message
from tahvil.outbox.kinds import KINDS
from tahvil.outbox.models import Channel, Outgoing
from tahvil.printing.models import Document

Row = TypeVar("Row", bound=Model)
_READDRESSED = Message("The recipient's number or address has changed.")
_OVERTAKEN = Message("What it tells of has changed since it was written.")
_FOR_THE_OLD_NUMBER = (kinds.NUMBER_CHANGED.name, kinds.BROKER_CHANGED.name)


def _is_misaddressed(message: Outgoing) -> bool:
    by_sms = message.channel == Channel.SMS
    if message.client and message.kind not in _FOR_THE_OLD_NUMBER:
        known = Client.objects.filter(code=message.client).values_list("mobile" if by_sms else "email")
        return known.first() not in (None, (message.address,))
    if message.user_id and not message.vital:
        active = User.objects.filter(pk=message.user_id, is_active=True)
        return active.values_list("phone__mobile" if by_sms else "email").first() != (message.address,)
    return False


def _subject(model: type[Row], message: Outgoing) -> Row | None:
    """The row that a message's cause names, as in `run:7` or `proposal:7:pending`."""
    named = re.match(r"[a-z]+:(\d+)", message.cause)
    return model._default_manager.filter(pk=named[1]).first() if named else None


def _book_may_have_moved(message: Outgoing) -> bool:
    """Whether anything has come in that could change an amount. Most messages go before it has."""
    posted = Posting.objects.values_list("created_at", flat=True).first()
    files = Upload.objects.filter(day__state="open") | Upload.objects.filter(
        received_at__gte=message.created_at
    )
    return bool(posted and posted >= message.created_at) or files.exists()


def _tell_instead(message: Outgoing, news: News) -> None:
    about = digest([news.about, news.facts, news.deadline])[
        :16
    ]  # so that an SMS and its mail bring one replacement
    to_clients.tell(KINDS[message.kind], message.cause, [news._replace(about=about)])


def _call_holds(message: Outgoing) -> bool:
    calls = Call.objects.filter(client__code=message.client).order_by("-id")
    if letter := message.facts.get("document"):
        calls = calls.filter(letter=letter)
    if (call := calls.first()) is None:  # unless a raised call's letter has taken this one's place
        return not (
            letter and Call.objects.filter(client__code=message.client).exclude(session=None).exists()
        )
    if call.state not in Call.STANDING:
        return False
    told = message.facts.get("deadline")
    same_deadline = not told or datetime.fromisoformat(told) == call.due_at  # a holiday may have moved it
    if same_deadline and not _book_may_have_moved(message):
        return True
    account = live.accounts_of([message.client])[message.client]
    if same_deadline and account.shortfall == message.facts.get("amount", account.shortfall):
        return True
    if account.shortfall and message.kind == kinds.MARGIN_CALL.name:
        _tell_instead(
            message, to_clients.call_news(message.client, call, account.shortfall, bool(account.required))
        )
    elif account.shortfall:
        amount = {"amount": account.shortfall}
        _tell_instead(message, News(message.client, amount, amount))
    return False


def _call_is_over(message: Outgoing) -> bool:
    return not Call.objects.filter(letter=message.facts.get("document"), state__in=Call.STANDING).exists()


def _letter_stands(message: Outgoing) -> bool:
    cancelled = Document.objects.filter(pk=message.facts.get("document"), cancelled_at__isnull=False)
    return not cancelled.exists()


def _notice_holds(message: Outgoing) -> bool:
    """A notice's message asks for something, which is of no use once the result is final."""
    if (run := _subject(Run, message)) is None:
        return True
    delivery = run.delivery
    if delivery.notice_run_id != run.pk or delivery.final_run_id or not _letter_stands(message):
        return False
    asked = message.facts.get("bring")
    if not (asked and _book_may_have_moved(message) and forecast.is_live(delivery)):
        return True
    made = forecast.forecast(delivery, client=Client.objects.get(code=message.client))
    needs = [need for line in made.lines for need in line.advice]
    lacking = {"asset" if need.selling else "cash": need.bring for need in needs}
    if lacking == asked or made.due.second is None:
        return True
    if any(need.sides for need in needs):
        action = to_clients.bring(
            [made.rules.amount(one.selling, one.bring) for one in needs], made.due.second
        )
    elif needs:
        action = to_clients.pay_fees(lacking["cash"])
    else:
        action = Message("Withdraw no cash or asset before %(when)s.", when=made.due.second)
    values = {"expiry": title_of(delivery.expiry), "action": action}
    _tell_instead(message, News(message.client, values, {**message.facts, "bring": lacking}, made.due.second))
    return False


def _asset_is_still_lacking(message: Outgoing) -> bool:
    if (run := _subject(Run, message)) is None:
        return True
    return run.delivery.final_run_id == run.pk and bool(giving_back.owed(run, [message.client]))


def _reminder_holds(message: Outgoing) -> bool:
    if (delivery := _subject(Delivery, message)) is None:
        return True
    if not forecast.applies(delivery):
        return False
    made = forecast.forecast(delivery, client=Client.objects.get(code=message.client))
    for line in made.lines:
        for kind, news in reminders.news_of(made, line, title_of(delivery.expiry)):
            if kind.name == message.kind and news.deadline:
                if message.facts in ({}, {**news.facts, "deadline": news.deadline.isoformat()}):
                    return True
                _tell_instead(message, news)
    return False


def _file_is_still_lacking(message: Outgoing) -> bool:
    """Requests only add up, so a later file of them does not stand in for a refused one."""
    if (upload := _subject(Upload, message)) is None:
        return True
    later = Upload.objects.filter(
        broker=upload.broker, delivery=upload.delivery, kind=upload.kind, pk__gt=upload.pk
    )
    return upload.kind != Upload.Kind.POSITIONS or not later.filter(state=Upload.State.ACCEPTED).exists()


def _differences_remain(message: Outgoing) -> bool:
    files = Upload.objects.filter(delivery=_subject(Delivery, message), broker__code=message.broker)
    counting = files.filter(kind=Upload.Kind.POSITIONS, state=Upload.State.ACCEPTED).first()
    return counting is not None and reconciliation.holding_up(counting) > 0


def _expiry_news_holds(message: Outgoing) -> bool:
    if message.cause.endswith(":reversal") or (run := _subject(Run, message)) is None:
        return True
    return run.pk in (run.delivery.notice_run_id, run.delivery.final_run_id)


def _transfer_is_at_that_step(message: Outgoing) -> bool:
    transfer = _subject(PositionTransfer, message)
    return transfer is None or message.cause.endswith(f":{transfer.state}")


def _still_waits(message: Outgoing) -> bool:
    match message.cause.split(":"):
        case ["proposal", pk, state]:
            return Proposal.objects.filter(pk=pk, state=state).exists()
        case ["transfer", pk]:
            return PositionTransfer.objects.filter(pk=pk, state=PositionTransfer.State.AGREED).exists()
        case ["notices", pk, _]:
            return Delivery.objects.filter(pk=pk, state=Delivery.State.CLOSED).exists()
    return True


_HOLDS: Mapping[str, Callable[[Outgoing], bool]] = {
    kinds.MARGIN_CALL.name: _call_holds,
    kinds.CALL_OVERDUE.name: _call_holds,
    kinds.CALL_ENDED.name: _call_is_over,
    kinds.NOTICE.name: _notice_holds,
    kinds.RECEIPT.name: _letter_stands,
    kinds.ASSET_OWED.name: _asset_is_still_lacking,
    kinds.NO_REQUEST.name: _reminder_holds,
    kinds.NO_CERTIFICATE.name: _reminder_holds,
    kinds.SHORT_OF_COVER.name: _reminder_holds,
    kinds.FILE_REFUSED.name: _file_is_still_lacking,
    kinds.DIFFERENCES.name: _differences_remain,
    kinds.EXPIRY_NEWS.name: _expiry_news_holds,
    kinds.TRANSFER.name: _transfer_is_at_that_step,
    kinds.WAITING.name: _still_waits,
}


def why_not_to_send(message: Outgoing) -> Message | None:
    """The outbox asks this before each try."""
    if _is_misaddressed(message):
        return _READDRESSED
    holds = _HOLDS.get(message.kind)
    return _OVERTAKEN if holds and not holds(message) else None
