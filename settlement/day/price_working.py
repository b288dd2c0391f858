"""Say how a close came to a price."""

from contracts.models import Series
from settlement.models import SeriesDay
from tahvil.message import Message

Source = SeriesDay.Source


def of(series: Series, quote: SeriesDay) -> list[Message]:
    """Give the steps that lead to the quote's price. A final price and a halt have none."""
    if quote.source == Source.TRADED:
        return [_traded(series, quote)]
    if quote.source == Source.ENTERED:
        return [Message("Staff set this price.")]
    if quote.source == Source.CARRIED:
        return [_carried(series, quote)]
    if quote.source == Source.COMPUTED:
        return _computed(series, quote)
    if quote.source == Source.STALE and series.right:
        return [Message("It had no trades, and the figures to value it were lacking. The old price stands.")]
    if quote.source == Source.STALE:
        return [Message("It had no trades. The old price stands.")]
    return []


def _traded(series: Series, quote: SeriesDay) -> Message:
    share = series.expiry.spec_on(quote.closing.day.day).settlement_volume
    if share < 1:
        return Message(
            "The mean price, by volume, of the last %(share)s percent of the day's %(volume)s contracts.",
            share=share * 100,
            volume=quote.volume,
        )
    return Message(
        "The mean price, by volume, of the day's %(volume)s contracts, whose value was %(value)s.",
        volume=quote.volume,
        value=quote.value,
    )


def _carried(series: Series, quote: SeriesDay) -> Message:
    return Message(
        "It had no trades. Its last traded price stands for %(days)s more business days after that trade.",
        days=series.expiry.spec_on(quote.closing.day.day).price_stands_days,
    )


def _computed(series: Series, quote: SeriesDay) -> list[Message]:
    valued = quote.closing.valuations.get(month=series.expiry.code)
    assert valued.model
    steps = valued.model.working(series.right, series.strike or 0, valued.underlying)
    if valued.estimated:
        return [Message("The volatility is estimated from the underlying's last 200 daily prices."), *steps]
    return steps
