"""Make new margin calls, each with its deadline and its letter."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext_noop

from contracts.calendar import Calendar
from contracts.models import Product, Series
from settlement.book import balances, clients
from settlement.book.accounts import Account
from settlement.messages import to_clients
from settlement.models import Call, Client, Closing, Letter, MarginCall
from tahvil.database import Among
from tahvil.persian.dates import Day, at, format_day
from tahvil.printing import documents

MARGIN_CALL = gettext_noop("Margin call")
SERIES = "50"


def deadlines(day: Day, found: Mapping[str, Account]) -> dict[str, datetime]:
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


def _content(account: Account, cleared: tuple[int, ...] | None) -> dict[str, Any]:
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


def issue(closing: Closing, called: Mapping[str, Account], user: User | None) -> None:
    register = balances.of_clients(Client.objects.all(), called, "code", "id", "broker")
    if not (ids := {code: (pk, broker) for code, pk, broker in sorted(register)}):
        return
    parties = clients.parties(Client.objects.filter(Among("code", ids)))
    rows = balances.of_clients(closing.accounts.all(), ids, "client", "opening", "mark", "premium", "fees")
    cleared = {row[0]: row[1:] for row in rows}
    day, due = format_day(closing.day.day), deadlines(closing.day.day, called)
    drafts = [
        documents.Draft(
            MARGIN_CALL,
            "documents/margin_call.html",
            {
                "day": day,
                "due": due[code].isoformat(),
                "party": parties[code],
                "account": _content(called[code], cleared.get(code)),
            },
            f"day-{day.replace('/', '-')}",
            f"margin-call-{code}",
        )
        for code in ids
    ]
    letters = [
        Letter(document=document, client_id=client, broker_id=broker)
        for (client, broker), document in zip(
            ids.values(), documents.issue(drafts, SERIES, closing, user), strict=True
        )
    ]
    Letter.objects.bulk_create(letters, batch_size=1000)
    MarginCall.objects.bulk_create(
        (MarginCall(closing=closing, letter=one) for one in letters), batch_size=1000
    )
    made = (
        Call(
            client_id=ids[code][0],
            letter=letter,
            day=closing.day.day,
            amount=called[code].call,
            due_at=due[code],
        )
        for code, letter in zip(ids, letters, strict=True)
    )
    calls = Call.objects.bulk_create(made, batch_size=1000)
    margined = {code for code in ids if called[code].required}
    to_clients.margin_calls(f"closing:{closing.pk}", dict(zip(ids, calls, strict=True)), margined)
