"""Tell a real move in options' prices from a file in the wrong unit, which looks much the same."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from fractions import Fraction

from contracts import symbols
from contracts.models import Expiry, Series
from settlement.book.listed_terms import future_of
from settlement.day import files
from settlement.files import kinds
from settlement.models import PriceRow, SeriesDay
from settlement.rules.underlying import underlying_price
from settlement.rules.values import Price
from tahvil.message import Refused
from tahvil.persian.dates import Day

_SLACK = Fraction(3, 2)  # trades are made at other moments than the asset's close
_LAST_DAYS = timedelta(days=3)


def explained(prices: Mapping[str, int], last: Mapping[str, SeriesDay], day: Day) -> set[str]:
    """The options whose price has halved or doubled since the `last` close, and could well have.

    Say gold falls from 4,400,000 to 4,010,000. A call at 4,000,000 may then go from 400,000 to 35,000.
    """
    moved = [
        symbol
        for symbol, price in prices.items()
        if symbol in last and not price < 2 * (last[symbol].price or 0) < 4 * price
    ]
    if not moved:
        return set()
    closes = files.rows(PriceRow, Price, files.ids(files.accepted(kinds.PRICES, day__day=day)))
    found, assets = set(), dict[int, int | None]()
    for series in Series.objects.filter(symbol__in=moved).exclude(right="").select_related("expiry__product"):
        if series.expiry_id not in assets:
            assets[series.expiry_id] = _asset_price(series.expiry, prices, closes)
        asset = assets[series.expiry_id]
        if asset and _follows(series, prices[series.symbol], last[series.symbol], asset, day):
            found.add(series.symbol)
    return found


def _asset_price(expiry: Expiry, prices: Mapping[str, int], closes: Sequence[Price]) -> int | None:
    """Today's, in the unit of the strikes. None until it is known."""
    if expiry.product.is_on_future:
        return prices.get(future_of(expiry).symbol())
    delivered = list(expiry.deliverables.values_list("symbol", flat=True))
    try:
        return underlying_price(delivered, expiry.contract.certificates_per_unit, closes)[0]
    except Refused:
        return None


def _follows(series: Series, price: int, last: SeriesDay, asset: int, day: Day) -> bool:
    """Whether it has moved as its asset has, and no further, or is out of the money as time runs out."""
    expiry, before = series.expiry, last.price or 0
    per_rial = (1 if series.right == symbols.CALL else -1) * (
        expiry.contract.size if expiry.product.is_on_future else 1
    )
    worth = max((asset - (series.strike or 0)) * per_rial, 0)
    gained = (asset - (last.underlying or asset)) * per_rial
    if gained and 0 < Fraction(price - before, gained) <= _SLACK:
        return 2 * price >= worth
    withering = price < before and not worth and expiry.last_trading_day - day <= _LAST_DAYS
    return withering and price * 10 != before
