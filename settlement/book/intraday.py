"""Accounts between closes: with what the open day has loaded so far."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal

from contracts.models import Series
from settlement.book import accounts, balances, breaks, dates, positions, statements
from settlement.book.accounts import BookAccount
from settlement.book.balances import RIALS
from settlement.files import kinds
from settlement.models import Closing, Reopening
from settlement.rules.day.accounts import fees_at
from settlement.rules.day.results import PositionLine
from tahvil.database import Among
from tahvil.persian.dates import Day


def with_cash_file(codes: Collection[str] | None, day: Day) -> dict[str, BookAccount]:
    """Return the accounts of these clients, or of all, with an open day's cash statements."""
    found = accounts.of(codes)
    if coming := [one for one in statements.of_day(day) if one.kind == kinds.CASH]:
        if codes is None:
            keys = {key for one in coming for key in statements.reach(one)}
        else:
            keys = {(code, RIALS) for code in codes}
        restated = statements.restatement(keys, coming, balances.read(codes, asset=RIALS))
        missing = breaks.shortfalls(restated.found_breaks)
        for key in keys:
            found[key[0]].balance += restated.differences.get(key, 0)
            found[key[0]].missing = missing[key]
    return found


def accounts_as_loaded(codes: Collection[str]) -> dict[str, BookAccount]:
    """The clients' accounts with the open day's cash file and trades, at the last close's margins."""
    closing = Closing.latest()
    if (day := dates.first_open()) is None or closing is None or Reopening.objects.exists():
        return accounts.of(codes)  # a reopened day's trades are in the book already
    found = with_cash_file(codes, day)
    files, wanted = list(positions.loaded(day).values_list("id", flat=True)), set(codes)
    trades = positions.trades_in(files, Among("buyer", wanted) | Among("seller", wanted))
    quotes = {quote.symbol: quote for quote in closing.quotes.all()} if trades else {}
    terms = trade_terms({trade.symbol for trade in trades}, day)
    bought: Counter[tuple[str, str]] = Counter()
    for trade in trades:
        each, quote = terms[trade.symbol], quotes.get(trade.symbol)
        value = trade.price * each.size * trade.quantity
        marked = 0 if each.option else ((quote and quote.price) or trade.price) * each.size * trade.quantity
        for code, sign in ((trade.buyer, 1), (trade.seller, -1)):
            if code in wanted:
                gain = sign * (marked - value) - each.fees(value)
                # A symbol with no close yet has no margin either, so what it brings in does not count.
                found[code].balance += gain if quote else min(gain, 0)
                bought[code, trade.symbol] += sign * trade.quantity
    for (code, symbol), count in bought.items():
        lines = {line.symbol: line for line in found[code].positions}
        was = lines.pop(symbol, None) or PositionLine.standing(symbol)
        if symbol in quotes and was.position + count:
            lines[symbol] = positions.line_at(quotes[symbol], was.position + count, was.covered)
        found[code].positions = sorted(lines.values())
    return found


@dataclass(frozen=True)
class TradeTerms:
    option: bool
    size: int  # what a price is multiplied by
    rates: tuple[Decimal, ...]

    def fees(self, value: int) -> int:
        return sum(fees_at(self.rates, value))


def trade_terms(symbols: Collection[str], day: Day) -> dict[str, TradeTerms]:
    series = list(Series.objects.filter(symbol__in=symbols).select_related("expiry__product"))
    specs = {expiry.pk: expiry.spec_on(day) for expiry in {one.expiry for one in series}}
    return {
        one.symbol: TradeTerms(
            bool(one.right),
            1 if one.expiry.product.is_on_future else spec.size,
            spec.trading_fee_rates,
        )
        for one in series
        for spec in [specs[one.expiry_id]]
    }
