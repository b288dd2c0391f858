"""What clients hear of."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime
from functools import reduce
from typing import Any, NamedTuple

from django.urls import reverse
from django.utils import timezone

from settlement.messages import kinds, recipients
from settlement.models import Adjustment, Call, Correction, PositionTransfer, Run
from tahvil.message import Message, Value
from tahvil.outbox import posting
from tahvil.outbox.kinds import Kind
from tahvil.outbox.posting import Note
from tahvil.persian.dates import Day, format_day


class News(NamedTuple):
    """One client's part of an event."""

    client: str
    values: Mapping[str, Value]
    facts: Mapping[str, Any] = {}
    deadline: datetime | None = None
    about: str = ""


def tell(kind: Kind, cause: str, news: Iterable[News]) -> int:
    """Post to each client by every way that reaches it. A deadline ahead is also the last time to send."""
    if not (news := list(news)):
        return 0
    reach, link, now = recipients.clients({one.client for one in news}), reverse("my-page"), timezone.now()
    notes = (
        Note(
            reach[one.client],
            {"client": one.client, **one.values},
            link,
            facts={**one.facts, **({"deadline": one.deadline.isoformat()} if one.deadline else {})},
            about=one.about,
            until=one.deadline if one.deadline and one.deadline > now else None,
        )
        for one in news
        if one.client in reach
    )
    return posting.post(kind, cause, notes)


def letters(run: Run, final: bool, issued: Iterable[tuple[str, int, Mapping[str, Any]]]) -> None:
    """Tell of notices or receipts. `issued` is each client, its document's id and its explained account."""
    expiry, deadline = run.expiry_title, None if final else run.second_deadline
    news = []
    for client, document, account in issued:
        facts = {"expiry": run.expiry_code, "document": document, "cash": account["cash"]}
        if not final:
            lacking = {
                "asset" if duty["selling"] else "cash": duty.get("lacking") for duty in account["duties"]
            }
            lacking["cash"] = lacking.get("cash") or account.get("for_fees")
            facts["bring"] = {what: amount for what, amount in lacking.items() if amount}
        said = {"result": _outcome(account)} if final else {"action": _action(account, deadline)}
        news.append(
            News(client, {"expiry": expiry, **said}, facts, deadline if account["mendable"] else None)
        )
    tell(kinds.RECEIPT if final else kinds.NOTICE, f"run:{run.pk}", news)


def _net(cash: int) -> Message:
    if cash < 0:
        return Message("you pay %(amount)s rials", amount=-cash)
    return Message("you receive %(amount)s rials", amount=cash)


def _outcome(account: Mapping[str, Any]) -> Message:
    net = _net(account["cash"])
    if account.get("replaces"):
        return Message("%(net)s. Only the difference from the reversed result moves now", net=net)
    return net


def bring(amounts: Sequence[Value], by: datetime) -> Message:
    """Ask for an amount of the asset, or of rials, or both."""
    amount = amounts[0]
    if len(amounts) > 1:
        amount = Message("%(first)s and %(second)s", first=amounts[0], second=amounts[1])
    return Message("Bring %(amount)s more by %(when)s, or you default.", amount=amount, when=by)


def pay_fees(rials: int) -> Message:
    return Message("Pay in %(amount)s rials for the fees, and withdraw nothing.", amount=rials)


def _action(account: Mapping[str, Any], second: datetime | None) -> Value:
    """Return all that a notice asks of its client."""
    duty, back = _duty(account, second), account.get("to_give_back")
    if duty and back:
        return _sentences([duty, back])
    return duty or back or Message("You need do nothing.")


def _sentences(said: Sequence[Value]) -> Value:
    """Join sentences, which are translated only when they are read."""
    return reduce(lambda first, second: Message("%(first)s %(second)s", first=first, second=second), said)


def _duty(account: Mapping[str, Any], second: datetime | None) -> Message | None:
    """Return what a client must do to cover its contracts and their fees, in one sentence."""
    wanted: list[Value] = [duty["bring"] for duty in account["duties"] if duty["bring"]]
    fees = account.get("for_fees", 0)
    if wanted and second:
        return bring(wanted + [Message("%(amount)s rials", amount=fees)] * bool(fees), second)
    if account["uncovered"]:
        return Message("Uncovered contracts, which default: %(count)s.", count=account["uncovered"])
    if fees:
        return pay_fees(fees)
    if account["covered"] and second:
        return Message("Withdraw no cash or asset before %(when)s.", when=second)
    return None


def assets_owed(run: Run, lacking: Mapping[str, Sequence[Message]]) -> None:
    """Tell each client what a final result takes from it that it no longer holds."""
    facts = {"expiry": run.expiry_code}
    news = (
        News(client, {"expiry": run.expiry_title, "action": _sentences(said)}, facts)
        for client, said in lacking.items()
    )
    tell(kinds.ASSET_OWED, f"run:{run.pk}", news)


def reversal(run: Run, clients: Iterable[str]) -> None:
    values, facts = {"expiry": run.expiry_title}, {"expiry": run.expiry_code}
    tell(kinds.REVERSAL, f"run:{run.pk}", (News(client, values, facts) for client in clients))


def margin_calls(cause: str, calls: Mapping[str, Call], margined: Collection[str]) -> None:
    """Tell of new calls, given by client code. Only the `margined` have something that they could close."""
    news = (call_news(client, call, call.amount, client in margined) for client, call in calls.items())
    tell(kinds.MARGIN_CALL, cause, news)


def call_news(client: str, call: Call, amount: int, margined: bool) -> News:
    """Ask a client for what its call lacks."""
    action = Message("pay it in, or close positions") if margined else Message("pay it in")
    return News(
        client,
        {"amount": amount, "deadline": call.due_at, "action": action},
        {"amount": amount, "day": format_day(call.day), "document": call.letter_id},
        call.due_at,
        about=str(call.letter_id),
    )


def overdue_calls(cause: str, shortfalls: Mapping[str, int]) -> None:
    news = (News(client, {"amount": amount}, {"amount": amount}) for client, amount in shortfalls.items())
    tell(kinds.CALL_OVERDUE, cause, news)


def _of_call(call: Call, **facts: str) -> News:
    return News(
        call.client.code, {"day": call.day}, {"document": call.letter_id, **facts}, about=str(call.letter_id)
    )


def ended_calls(calls: Iterable[Call], state: str, day: Day) -> None:
    """Tell of calls that were met or lapsed on that day."""
    tell(kinds.CALL_ENDED, f"ended:{format_day(day)}", (_of_call(call, state=str(state)) for call in calls))


def cancelled_calls(calls: Iterable[Call]) -> None:
    tell(kinds.CALL_CANCELLED, "reopening", map(_of_call, calls))


def correction(made: Correction, differences: Mapping[str, int]) -> None:
    """Tell each client what the correction brought it or cost it. It names no counterparty."""
    news = (
        News(
            client,
            {"day": made.traded_on, "symbol": made.symbol, "result": _net(cash)},
            {"trade": made.trade, "symbol": made.symbol, "cash": cash},
        )
        for client, cash in differences.items()
    )
    tell(kinds.CORRECTION, f"correction:{made.pk}", news)


def transfer_ended(made: Adjustment, asset: str, clients: Iterable[str], gains: Counter[str]) -> None:
    """Tell both clients that a transfer will not be made, and what each pays or gets in its place."""
    news = (
        News(
            client, {"symbol": asset, "result": _net(gains[client])}, {"asset": asset, "cash": gains[client]}
        )
        for client in clients
    )
    tell(kinds.TRANSFER_ENDED, f"adjustment:{made.pk}", news)


def transfer(moved: PositionTransfer) -> None:
    """Tell of an approved transfer, before a client that changes broker loses its number."""
    if moved.state != PositionTransfer.State.APPROVED or moved.day is None:
        return
    values: dict[str, Value] = {"broker": moved.to_broker.name, "day": moved.day}
    if moved.target:
        values |= {"target": moved.target.code, "symbol": moved.symbol, "count": moved.quantity}
    news = News(moved.source.code, values, {"transfer": moved.pk})
    tell(kinds.LOTS_MOVED if moved.target else kinds.BROKER_CHANGED, f"transfer:{moved.pk}", [news])
