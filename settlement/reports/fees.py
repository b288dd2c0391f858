"""Fees as the ledger has them, each under the product whose trade or delivery it was charged on."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from django.db.models import F, QuerySet
from django.utils.translation import gettext_lazy as _

from contracts.models import Series
from settlement.book import transfers
from settlement.book.ledger import TRADING_FEES
from settlement.models import Client, ClientResult, Correction, DaySummary, Entry, Posting, Run, Turnover
from settlement.reports.names import PRODUCT, party_names
from settlement.reports.table import Column, Report, Row, Shape
from settlement.rules.day.summary import FeesPaid
from tahvil.database import Among
from tahvil.persian.dates import Day
from tahvil.persian.periods import Period

Party, Memo = Entry.Party, Entry.Memo
_MARKET_FEES = {memo: party for memo, party in TRADING_FEES.items() if party != Party.BROKER}
_PAYEES = _MARKET_FEES | TRADING_FEES | {Memo.STORAGE.value: Party.WAREHOUSE.value}  # in the report's order
_CLOSING, _EXPIRY, _CORRECTION = "closing", "expiry", "correction"


class _Cause(NamedTuple):
    """What a posting posts, as its key says."""

    kind: str
    pk: int
    sign: int  # -1 for a reversal


class Charge(NamedTuple):
    """One kind of fee that a broker's clients paid on one product, in one posting."""

    day: Day
    broker: str
    product: str
    delivery: bool  # else it is on trades
    memo: str
    amount: int


def _cause(posting: Posting) -> _Cause:
    if posting.reverses:
        undone = _cause(posting.reverses)
        return undone._replace(sign=-undone.sign)
    kind, *rest = posting.key.split(":")
    return _Cause(kind, int(rest[-1]) if kind in (_CLOSING, _EXPIRY, _CORRECTION) else 0, sign=1)


def _product(cause: _Cause) -> str:
    """The code of the product that a posting is about, or none."""
    if cause.kind == _EXPIRY:
        return Run.objects.values_list("delivery__expiry__product__code", flat=True).get(pk=cause.pk)
    if cause.kind == _CORRECTION:
        symbol = Correction.objects.values_list("symbol", flat=True).get(pk=cause.pk)
        return Series.objects.values_list("expiry__product__code", flat=True).get(symbol=symbol)
    return ""


def _received(period: Period) -> dict[Posting, dict[tuple[str, str], int]]:
    """What payees got in each posting that has fees, by memo and the payee's code."""
    rows = Turnover.objects.filter(posting__day__range=period.ends, memo__in=_PAYEES)
    found: dict[int, dict[tuple[str, str], int]] = defaultdict(dict)
    for posting, party, code, memo, amount in rows.values_list(
        "posting", "party", "code", "memo", F("credit") - F("debit")
    ):
        if party == _PAYEES[memo]:
            found[posting][memo, code] = amount
    postings = Posting.objects.filter(Among("id", found)).select_related("reverses").order_by("id")
    return {posting: found[posting.pk] for posting in postings}


def _of_closing(posting: Posting, cause: _Cause) -> Iterator[Charge]:
    stored = DaySummary.objects.values_list("fees", flat=True).get(closing=cause.pk)
    for paid in map(FeesPaid._make, stored):
        for memo in TRADING_FEES:
            yield Charge(
                posting.day, paid.broker, paid.product, False, memo, cause.sign * getattr(paid, memo)
            )


def _brokers(cause: _Cause, paid: QuerySet[Entry]) -> dict[str, str]:
    """By client, the broker that it had at the expiry or on the corrected trade's day."""
    if cause.kind == _EXPIRY:
        return dict(ClientResult.objects.filter(run=cause.pk).order_by().values_list("client", "broker"))
    brokers = dict(Client.objects.filter(code__in=paid.values("code")).values_list("code", "broker__code"))
    if cause.kind == _CORRECTION:
        brokers |= transfers.brokers_left(Correction.objects.get(pk=cause.pk).traded_on)
    return brokers


def charges(period: Period) -> Iterator[Charge]:
    """Give the fees posted in the period by the broker whose clients paid them. Storage is left out."""
    for posting, received in _received(period).items():
        cause = _cause(posting)
        if cause.kind == _CLOSING:
            yield from _of_closing(posting, cause)
            continue
        sums = Counter({key: amount for key, amount in received.items() if key[0] == Memo.BROKER_FEE})
        paid = posting.entries.filter(party=Party.CLIENT, memo__in=_MARKET_FEES)
        brokers = _brokers(cause, paid)
        for client, memo, amount in paid.order_by().values_list("code", "memo", "amount"):
            sums[memo, brokers[client]] -= amount
        product = _product(cause)
        for (memo, broker), amount in sums.items():
            yield Charge(posting.day, broker, product, cause.kind == _EXPIRY, memo, amount)


def _rows(period: Period) -> Iterator[Row]:
    trading, delivery = Counter[tuple[str, str, str]](), Counter[tuple[str, str, str]]()
    for posting, received in _received(period).items():
        cause = _cause(posting)
        if cause.kind == _CLOSING:
            for charge in _of_closing(posting, cause):
                code = charge.broker if charge.memo == Memo.BROKER_FEE else ""
                trading[charge.memo, code, charge.product] += charge.amount
        else:
            product, sums = _product(cause), delivery if cause.kind == _EXPIRY else trading
            sums.update({(memo, code, product): amount for (memo, code), amount in received.items()})
    names, order = party_names(), list(_PAYEES)
    for key in sorted({*trading, *delivery}, key=lambda key: (order.index(key[0]), key)):
        memo, code, product = key
        if trading[key] or delivery[key]:
            yield {
                "payee": _PAYEES[memo],
                "code": code,
                "name": names.get((_PAYEES[memo], code), ""),
                "product": product,
                "trading": trading[key],
                "delivery": delivery[key],
                "amount": trading[key] + delivery[key],
            }


FEES = Report(
    kind="fees",
    title=_("Fees by payee and product"),
    about=_("The fees and storage posted in the period, in rials, less those that were reversed in it."),
    permission="settlement.view_entry",
    rows=_rows,
    columns=(
        Column("payee", _("Payee"), names=lambda: dict(Party.choices)),
        Column("code", _("Code"), Shape.CODE),
        Column("name", _("Name")),
        PRODUCT,
        Column("trading", _("On trades"), Shape.SUM),
        Column("delivery", _("On deliveries"), Shape.SUM),
        Column("amount", _("Amount, in rials"), Shape.SUM),
    ),
)
