"""What the book, the last prices and the strikes lead one to expect of a file."""

from collections import defaultdict
from collections.abc import Collection
from datetime import timedelta
from fractions import Fraction

from django.db.models import Q

from contracts.models import Deliverable, Expiry, Series
from settlement.book import balances
from settlement.files import doubts, kinds
from settlement.files.doubts import FAR_FROM_OLD, FAR_FROM_RECENT, Expected, Range
from settlement.models import Closing, PriceRow, SeriesDay, Upload
from tahvil.message import Message
from tahvil.persian.dates import Day
from tahvil.tables.reader import Table

_RECENT, _OLD = timedelta(days=14), timedelta(days=180)
_MOST_MOVE = Fraction(1, 4)  # of its strike: how far an option's price may move in a day


def doubts_of(upload: Upload, table: Table) -> list[doubts.Doubt]:
    """Brokers' positions are not judged here: they are reconciled with the book lot by lot."""
    if upload.kind not in doubts.KINDS or not table.rows:
        return []
    return doubts.find(upload.kind, table.values, _expected(upload, table))


def _expected(upload: Upload, table: Table) -> Expected:
    if upload.kind == kinds.TRADES:
        return _of_trades(set(table.values["symbol"]), _day(upload))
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


def _of_trades(symbols: Collection[str], day: Day) -> Expected:
    closing = Closing.latest(day__lt=day, day__gte=day - _RECENT)
    quotes = closing.quotes.exclude(source=SeriesDay.Source.STALE) if closing else SeriesDay.objects.none()
    last = {symbol: price for symbol, price in quotes.values_list("symbol", "price") if price is not None}
    listed = _strikes_as_priced(day)
    highest: dict[int, int] = defaultdict(int)
    for _, strike, expiry in listed:
        highest[expiry] = max(highest[expiry], strike)
    ranges, source = {}, Message("its last settlement price")
    for symbol, strike, expiry in (row for row in listed if row[0] in symbols):
        if (price := last.get(symbol)) and strike:
            ranges[symbol] = Range(price - strike * _MOST_MOVE, price + strike * _MOST_MOVE, price, source)
        elif price:
            ranges[symbol] = Range.around([price], FAR_FROM_RECENT, source)
        elif strike:  # an option is worth less than its asset
            ranges[symbol] = Range(Fraction(0), Fraction(2 * highest[expiry]), strike, Message("its strike"))
    return Expected({"price": last}, ranges)
