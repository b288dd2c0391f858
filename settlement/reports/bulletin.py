"""The daily bulletin: each symbol's day as it was published. It names no client."""

from collections.abc import Iterator

from django.utils.translation import gettext_lazy as _

from contracts.models import Series
from settlement.files import kinds
from settlement.models import Closing, DaySummary, SeriesDay, TradingDay
from settlement.reports.names import DAY, SYMBOL
from settlement.reports.table import Column, Report, Row, Shape, Span
from settlement.rules.day.summary import Trading
from tahvil.persian.periods import Period

_NO_TRADES = dict.fromkeys(Trading._fields, 0) | dict.fromkeys(("first", "last", "high", "low"))
_QUOTED = ("symbol", "volume", "value", "open_interest", "price", "previous")


def _rows(period: Period) -> Iterator[Row]:
    ends = dict(Series.objects.order_by().values_list("symbol", "expiry__last_trading_day"))
    closed = TradingDay.objects.filter(day__range=period.ends, closing__isnull=False).order_by("day")
    before = Closing.latest(day__lt=period.first)
    interest = dict(before.quotes.values_list("symbol", "open_interest")) if before else {}
    for day, closing, files in closed.values_list("day", "closing", "closing__files"):
        summed = DaySummary.objects.values_list("trading", flat=True).get(closing=closing)
        traded = {one.symbol: one._asdict() for one in map(Trading._make, summed)}
        quotes = list(SeriesDay.objects.filter(closing=closing).order_by("symbol").values(*_QUOTED))
        for quote in quotes:
            symbol = quote["symbol"]
            adopted = symbol not in interest and files.get(kinds.POSITIONS)  # what was open before is unknown
            yield {
                **traded.get(symbol, _NO_TRADES),
                **quote,
                "day": day,
                "close": quote["price"],
                "open_interest_change": None if adopted else quote["open_interest"] - interest.get(symbol, 0),
                "delivery_day": ends.get(symbol),
            }
        interest = {quote["symbol"]: quote["open_interest"] for quote in quotes}


BULLETIN = Report(
    kind="bulletin",
    title=_("Daily bulletin"),
    about=_(
        "Each symbol's trades, prices and open interest, as published at the close. Prices are in rials."
    ),
    opens_on=Span.DAY,
    rows=_rows,
    columns=(
        DAY,
        SYMBOL,
        Column("volume", _("Volume"), Shape.SUM),
        Column("value", _("Value traded"), Shape.SUM),
        Column("first", _("First price"), Shape.NUMBER, detail=True),
        Column("last", _("Last price"), Shape.NUMBER, detail=True),
        Column("high", _("Highest price"), Shape.NUMBER),
        Column("low", _("Lowest price"), Shape.NUMBER),
        Column("previous", _("Previous settlement price"), Shape.NUMBER),
        Column("close", _("Settlement price"), Shape.NUMBER),
        Column("open_interest", _("Open interest"), Shape.LEVEL),
        Column("open_interest_change", _("Change in open interest"), Shape.SUM),
        Column("clients", _("Active clients"), Shape.NUMBER, detail=True),
        Column("brokers", _("Active brokers"), Shape.NUMBER, detail=True),
        Column("buyers", _("Number of buyers"), Shape.NUMBER, detail=True),
        Column("sellers", _("Number of sellers"), Shape.NUMBER, detail=True),
        Column("natural_bought", _("Volume bought, natural persons"), Shape.SUM, detail=True),
        Column("natural_bought_value", _("Value bought, natural persons"), Shape.SUM, detail=True),
        Column("natural_sold", _("Volume sold, natural persons"), Shape.SUM, detail=True),
        Column("natural_sold_value", _("Value sold, natural persons"), Shape.SUM, detail=True),
        Column("legal_bought", _("Volume bought, legal persons"), Shape.SUM, detail=True),
        Column("legal_bought_value", _("Value bought, legal persons"), Shape.SUM, detail=True),
        Column("legal_sold", _("Volume sold, legal persons"), Shape.SUM, detail=True),
        Column("legal_sold_value", _("Value sold, legal persons"), Shape.SUM, detail=True),
        Column("delivery_day", _("Delivery date"), Shape.DAY, detail=True),
    ),
)
