"""Make new margin calls, each with its deadline and its letter."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Model
from django.utils.translation import gettext_noop

from contracts.calendar import Calendar
from contracts.models import Product, Series
from settlement.book import balances, clients
from settlement.book.accounts import BookAccount
from settlement.book.live import Live, LiveAccount
from settlement.messages import to_brokers, to_clients
from settlement.models import Call, Client, Closing, Letter, MarginCall
from tahvil.database import Among
from tahvil.persian.dates import Day, at, format_day
from tahvil.printing import documents

MARGIN_CALL = gettext_noop("Margin call")
SERIES = "50"


def deadlines(day: Day, found: Mapping[str, BookAccount]) -> dict[str, datetime]:
    """A spec's minutes after the next session opens: the earliest over the products that a client holds."""
    following = Calendar().after(day)
    products = Product.objects.filter(specs__active=True, specs__in_force_from__lte=following).distinct()
    held = {line.symbol for account in found.values() for line in account.positions}
    product_of = dict(Series.objects.filter(symbol__in=held).values_list("symbol", "expiry__product"))
    if all(account.positions for account in found.values()):  # or one is due by the earliest of all
        products = products.filter(pk__in=set(product_of.values()))
    due = {
        product.pk: at(following, spec.opens) + timedelta(minutes=spec.margin_call_minutes)
        for product in products
        for spec in [product.spec_on(following)]
    }
    return {
        code: min([due[product_of[line.symbol]] for line in account.positions] or due.values())
        for code, account in found.items()
    }


def _content(account: BookAccount, cleared: tuple[int, ...] | None) -> dict[str, Any]:
    """The letter's working, from the day's clearing to what is called for."""
    opening, mark, premium, fees = cleared or (account.balance, 0, 0, 0)
    return {
        "opening": opening,
        "mark": mark,
        "premium": premium,
        "fees": fees,
        "since": account.balance - opening - mark - premium - fees,
        "committed": -account.committed,
        "balance": account.balance - account.committed,
        "minimum": account.minimum,
        "required": account.required,
        "call": account.call,
        "lines": [line._asdict() for line in account.positions],
    }


def _letters(
    cause: Model, day: Day, contents: Mapping[str, dict[str, Any]], user: User | None
) -> dict[str, Letter]:
    """Issue a letter to each client in `contents`, and return them by client code."""
    register = balances.of_clients(Client.objects.all(), contents, "code", "id", "broker")
    ids = {code: (pk, broker) for code, pk, broker in sorted(register)}
    if not ids:
        return {}
    parties, dated = clients.parties(Client.objects.filter(Among("code", ids))), format_day(day)
    drafts = [
        documents.Draft(
            MARGIN_CALL,
            "documents/margin_call.html",
            {"day": dated, "party": parties[code], **contents[code]},
            f"day-{dated.replace('/', '-')}",
            f"margin-call-{code}",
        )
        for code in ids
    ]
    letters = [
        Letter(document=document, client_id=client, broker_id=broker)
        for (client, broker), document in zip(
            ids.values(), documents.issue(drafts, SERIES, cause, user), strict=True
        )
    ]
    return dict(zip(ids, Letter.objects.bulk_create(letters, batch_size=1000), strict=True))


def issue(closing: Closing, called: Mapping[str, BookAccount], user: User | None) -> None:
    """Make the calls of a close."""
    if not called:
        return
    rows = balances.of_clients(closing.accounts.all(), called, "client", "opening", "mark", "premium", "fees")
    cleared = {row[0]: row[1:] for row in rows}
    day, due = closing.day.day, deadlines(closing.day.day, called)
    contents = {
        code: {"due": due[code].isoformat(), "account": _content(account, cleared.get(code))}
        for code, account in called.items()
    }
    letters = _letters(closing, day, contents, user)
    MarginCall.objects.bulk_create(
        (MarginCall(closing=closing, letter=one) for one in letters.values()), batch_size=1000
    )
    made = {
        code: Call(client_id=one.client_id, letter=one, day=day, amount=called[code].call, due_at=due[code])
        for code, one in letters.items()
    }
    Call.objects.bulk_create(made.values(), batch_size=1000)
    to_clients.margin_calls(f"closing:{closing.pk}", made, {code for code in made if called[code].required})


def issue_in_session(
    session: Live,
    called: Mapping[str, LiveAccount],
    standing: Mapping[str, Call],
    deadline: datetime,
    user: User,
) -> None:
    """Make calls at live prices, or raise those that are `standing`. Clients and brokers are told."""
    due = {code: min(deadline, standing[code].due_at) if code in standing else deadline for code in called}
    contents = {
        code: {
            "due": due[code].isoformat(),
            "live": session.as_of.isoformat(),
            "raises": standing[code].amount if code in standing else 0,
            "account": _content(one, (one.opening, one.mark, one.premium, one.fees)),
        }
        for code, one in called.items()
    }
    if not (letters := _letters(session.session, session.day, contents, user)):
        return
    made, raised = {}, []
    for code, letter in letters.items():
        made[code] = call = standing.get(code) or Call(client_id=letter.client_id, day=session.day)
        call.letter, call.session = letter, session.day
        call.amount, call.due_at = called[code].call, due[code]
        if call.pk:
            raised.append(call)
    Call.objects.bulk_create([call for call in made.values() if not call.pk], batch_size=1000)
    Call.objects.bulk_update(raised, ["letter", "session", "amount", "due_at"], batch_size=1000)
    cause = f"session:{min(letter.pk for letter in letters.values())}"
    to_clients.margin_calls(cause, made, {code for code in made if called[code].required})
    to_brokers.called_now(cause, [(letters[code].broker_id, call.amount) for code, call in made.items()])
