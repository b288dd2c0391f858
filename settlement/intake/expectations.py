"""What the book, the last prices and the strikes lead one to expect of a file."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import timedelta
from fractions import Fraction
from statistics import median_low
from typing import Any

from django.db.models import Q

from contracts.models import Deliverable, Expiry, Series
from settlement.book import balances
from settlement.files import doubts, kinds
from settlement.files.doubts import FAR_FROM_OLD, FAR_FROM_RECENT, Expected, Range
from settlement.intake import day_trades, option_moves
from settlement.models import Closing, PriceRow, SeriesDay, Upload
from tahvil.message import Message
from tahvil.persian.dates import Day
from tahvil.tables.reader import Table

_RECENT, _OLD = timedelta(days=14), timedelta(days=180)
_MOST_MOVE = Fraction(1, 4)  # of its strike: how far an option's price may move in a day
_LAST_PRICE, _STALE = Message("its last settlement price"), SeriesDay.Source.STALE


def doubts_of(upload: Upload, table: Table) -> list[doubts.Doubt]:
    """Brokers' positions are not judged here: they are reconciled with the book lot by lot."""
    if upload.kind not in doubts.KINDS or upload.as_of or not table.rows:
        return []
    found = doubts.find(upload.kind, table.values, _expected(upload, table))
    return found + list(day_trades.doubts(upload, table) if upload.kind == kinds.TRADES else ())


def _expected(upload: Upload, table: Table) -> Expected:
    if upload.kind == kinds.TRADES:
        return _of_trades(table.values, _day(upload))
    if upload.kind == kinds.PRICES:
        assets = set(table.values["asset"])
        return Expected(prices=_by_strikes(upload, assets) | _by_last_prices(upload, assets))
    clients = set(table.values["client"])
    if upload.kind in (kinds.HOLDINGS, kinds.HOLDINGS_2):
        return Expected({"quantity": {key: held.outside for key, held in balances.holdings(clients).items()}})
    cash = balances.read(clients, asset=balances.RIALS).items()
    return Expected(
        {
            "balance": {client: held.outside for (client, _), held in cash},
            "blocked_margin": {client: held.blocked for (client, _), held in cash},
        }
    )


def _day(upload: Upload) -> Day:
    """That a file of prices or trades speaks of."""
    return upload.delivery.expiry.last_trading_day if upload.delivery else upload.day.day


def _by_strikes(upload: Upload, assets: Collection[str]) -> dict[str, Range]:
    series = Series.objects.filter(strike__gt=0).select_related("expiry__product")
    if upload.delivery:
        series = series.filter(expiry=upload.delivery.expiry)
    else:
        series = series.filter(expiry__last_trading_day__gte=_day(upload), delisted_on=None)
    strikes, per_unit = defaultdict(list), {}
    for one in series:
        if one.expiry_id not in per_unit:
            per_unit[one.expiry_id] = one.expiry.contract.certificates_per_unit
        strikes[one.expiry.product_id].append(Fraction(one.strike or 0, per_unit[one.expiry_id]))
    by_asset: dict[str, list[Fraction]] = defaultdict(list)
    for asset, product in Deliverable.objects.values_list("symbol", "product"):
        by_asset[asset] += strikes[product] if asset in assets else ()
    return {asset: doubts.around_strikes(prices) for asset, prices in by_asset.items() if prices}


def _by_last_prices(upload: Upload, assets: Collection[str]) -> dict[str, Range]:
    """The latest price of each asset from an earlier day. The older it is, the more it may have moved."""
    day = _day(upload)
    span = (day - _OLD, day - timedelta(days=1))
    dated = Q(day__day__range=span) | Q(
        delivery__expiry__last_trading_day__range=span, delivery__expiry__practice=False
    )
    files = Upload.objects.filter(dated, kind=kinds.PRICES, state=Upload.State.ACCEPTED)
    days = {one.pk: _day(one) for one in files.select_related("day", "delivery__expiry")}
    rows = PriceRow.objects.filter(upload__in=days).values_list("upload", "asset", "close")
    found = {}
    for file, asset, close in sorted(rows, key=lambda row: (days[row[0]], row[0])):
        if asset in assets:
            far = FAR_FROM_RECENT if day - days[file] <= _RECENT else FAR_FROM_OLD
            found[asset] = Range.around([close], far, Message("its price of %(day)s", day=days[file]))
    return found


def _strikes_as_priced(day: Day) -> list[tuple[str, int, int]]:
    """Each symbol's strike and expiry. An option on a future is priced for the whole contract."""
    months = Expiry.objects.filter(last_trading_day__gte=day)
    sizes = {one.pk: one.contract.size for one in months.exclude(product__future=None)}
    listed = Series.objects.filter(expiry__in=months).values_list("symbol", "strike", "expiry")
    return [(symbol, (strike or 0) * sizes.get(expiry, 1), expiry) for symbol, strike, expiry in listed]


def range_of(symbol: str, day: Day) -> Range | None:
    """Return the prices at which a symbol's trade on a day would be no surprise, if anything is known."""
    return _of_trades({"symbol": [symbol], "price": [1]}, day).prices.get(symbol)


def _of_trades(values: Mapping[str, Sequence[Any]], day: Day) -> Expected:
    traded: dict[str, list[int]] = defaultdict(list)
    for symbol, price in set(zip(values["symbol"], values["price"], strict=True)):
        traded[symbol].append(price)
    closing = Closing.latest(day__lt=day)
    quotes = {quote.symbol: quote for quote in closing.quotes.exclude(price=None)} if closing else {}
    recent = closing is not None and day - closing.day.day <= _RECENT
    last = {one.symbol: one.price or 0 for one in quotes.values() if recent and one.source != _STALE}
    listed = _strikes_as_priced(day)
    highest: dict[int, int] = defaultdict(int)
    for _, strike, expiry in listed:
        highest[expiry] = max(highest[expiry], strike)
    ranges, source = _of_idle_futures(traded.keys() - last.keys(), quotes), _LAST_PRICE
    for symbol, strike, expiry in (row for row in listed if row[0] in traded):
        if (price := last.get(symbol)) and strike:
            ranges[symbol] = Range(price - strike * _MOST_MOVE, price + strike * _MOST_MOVE, price, source)
        elif price:
            ranges[symbol] = Range.around([price], FAR_FROM_RECENT, source)
        elif strike:  # an option is worth less than its asset
            ranges[symbol] = Range(Fraction(0), Fraction(2 * highest[expiry]), strike, Message("its strike"))
    today = {symbol: median_low(prices) for symbol, prices in traded.items()}
    real = option_moves.explained(today, {symbol: quotes[symbol] for symbol in last}, day)
    return Expected(
        {"price": {symbol: price for symbol, price in last.items() if symbol not in real}}, ranges
    )


def _of_idle_futures(symbols: Collection[str], quotes: Mapping[str, SeriesDay]) -> dict[str, Range]:
    """A future with no fresh price is held to its old one or, if it never had one, to its other months'."""
    futures = dict(Series.objects.filter(right="").values_list("symbol", "expiry__product"))
    ranges = {}
    for symbol in futures.keys() & set(symbols):
        if symbol in quotes:
            ranges[symbol] = Range.around([quotes[symbol].price or 0], FAR_FROM_OLD, _LAST_PRICE)
        elif others := [
            one.price or 0 for one in quotes.values() if futures.get(one.symbol) == futures[symbol]
        ]:
            ranges[symbol] = Range.around(others, FAR_FROM_OLD, Message("the price of its other months"))
    return ranges
