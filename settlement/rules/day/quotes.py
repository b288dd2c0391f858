"""Each symbol's price, next band and margin."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from settlement.rules.day import margin, prices
from settlement.rules.day.inputs import FROM_SETTLEMENT, FROM_SPOT, Carry, Inputs, Listed, Month, Trade
from settlement.rules.day.results import CARRIED, COMPUTED, ENTERED, FINAL, HALTED, STALE, TRADED, Quote
from settlement.rules.underlying import underlying_price
from tahvil.message import Message, Refused, listing, refuse_if


@dataclass(frozen=True)
class Board:
    quotes: dict[str, Quote]
    underlying: dict[str, int]  # by month, where it is known
    margins: dict[str, dict[str, int]]  # for the next day's carry


def board(
    inputs: Inputs,
    carry: Carry,
    trades: Mapping[str, Sequence[Trade]],
    open_before: Mapping[str, int],
    open_after: Mapping[str, int],
) -> Board:
    """A symbol is quoted once it is traded, adopted, priced or valued; a future, from its launch."""
    series = _quoted(inputs, carry, {*trades, *open_before})
    quotes = {
        one.symbol: _quote(one, inputs, carry, trades.get(one.symbol, ()), open_after.get(one.symbol, 0))
        for one in series
    }
    underlying, unknown = _underlying(inputs, quotes)
    held = {one.month for one in series if one.right and quotes[one.symbol].open_interest}
    refuse_if(
        [
            *_problems(series, inputs, carry, quotes, open_before),
            *(unknown[month] for month in sorted(held & unknown.keys())),
        ]
    )
    return _with_margins(inputs, carry, series, quotes, underlying)


def so_far(inputs: Inputs, carry: Carry) -> dict[str, Quote]:
    """Quote a day that is not over, as `board` would. It refuses nothing, and trades are in order.

    A future on its last day has its settlement price for as long as its final price is not known.
    """
    trades = defaultdict(list)
    for trade in inputs.trades:
        trades[trade.symbol].append(trade)
    series = _quoted(inputs, carry, set(trades))
    unending = replace(
        inputs, months={code: replace(one, last_day="") for code, one in inputs.months.items()}
    )
    quotes = {}
    for one in series:
        quote = _quote(one, inputs, carry, trades[one.symbol], open_interest=1)
        quotes[one.symbol] = quote if quote.price else _quote(one, unending, carry, trades[one.symbol], 0)
    return _with_margins(inputs, carry, series, quotes, _underlying(inputs, quotes)[0]).quotes


def _quoted(inputs: Inputs, carry: Carry, active: set[str]) -> list[Listed]:
    entered = inputs.entered
    seen = {*carry.prices, *active, *entered.close, *entered.previous, *entered.set_close, *inputs.computed}
    return [
        one
        for one in sorted(inputs.series)
        if one.symbol in seen or (not one.right and inputs.months[one.month].launched)
    ]


def _with_margins(
    inputs: Inputs,
    carry: Carry,
    series: Sequence[Listed],
    quotes: dict[str, Quote],
    underlying: dict[str, int],
) -> Board:
    futures = defaultdict(list)
    for one in series:
        quote, month = quotes[one.symbol], inputs.months[one.month]
        if quote.price is not None and not one.right:
            futures[month.product].append(one)
        elif quote.price is not None and (price := underlying.get(one.month)):
            each, _ = margin.of_option(
                month.margin,
                one.right,
                one.strike,
                price,
                quote.price,
                bool(month.future),
                month.additional_margin,
            )
            quotes[one.symbol] = quote._replace(underlying=price, **each._asdict())
    margins = {}
    for product, maturities in futures.items():
        own, nearest = (
            [quotes[one.symbol] for one in maturities],
            min((inputs.months[one.month] for one in maturities), key=lambda month: month.last_day),
        )
        for one, quote in zip(maturities, own, strict=True):
            month = inputs.months[one.month]
            if (key := month.margin_key or product) not in margins:
                typed = inputs.entered.margin.get(product) if month.size == nearest.size else None
                margins[key] = _futures_margins(inputs.day, carry.margins.get(key, {}), typed, month, own)
            figures, more = margins[key], month.additional_margin
            each = margin.at_initial(month.margin, figures[min(figures)] + more)
            quotes[one.symbol] = quote._replace(coming_initial=figures[inputs.day] + more, **each._asdict())
    return Board(quotes, underlying, margins)


def _quote(one: Listed, inputs: Inputs, carry: Carry, trades: Sequence[Trade], open_interest: int) -> Quote:
    month = inputs.months[one.month]
    previous = carry.prices.get(one.symbol) or inputs.entered.previous.get(one.symbol)
    last, opening = month.last_day == inputs.day, not one.right and previous is None
    price: int | None
    if one.symbol in inputs.entered.set_close:
        source, price = ENTERED, inputs.entered.set_close[one.symbol]
    elif trades:
        source, price = TRADED, prices.settlement_price(trades, month.settlement_volume, inputs.whole_window)
    elif opening:
        source, price = HALTED, None
    elif one.symbol in inputs.entered.close:
        source, price = ENTERED, inputs.entered.close[one.symbol]
    elif one.symbol in inputs.computed:
        source, price = COMPUTED, inputs.computed[one.symbol]
    elif one.symbol in inputs.carried:
        source, price = CARRIED, previous
    else:
        source, price = STALE, previous
    if last and not one.right and (month.final_price or trades or open_interest):
        source, price = FINAL, month.final_price or _final_price(one, inputs, price)
    auction = prices.auction(trades, month.auction_at) if opening else []
    band = None if last else prices.band(price, month.next_band, month.next_tick)
    return Quote(
        one.symbol,
        source,
        price,
        previous,
        sum(trade.quantity for trade in trades),
        sum(trade.quantity * trade.price for trade in trades) * month.priced_units,
        open_interest,
        auction[0].price if auction else None,
        sum(trade.quantity for trade in auction),
        *(band or (None, None)),
    )


def _final_price(one: Listed, inputs: Inputs, settlement: int | None) -> int | None:
    """A future's S, where the day itself gives it."""
    month = inputs.months[one.month]
    if month.final_from == FROM_SPOT:
        with suppress(Refused):
            closes = month.deliverables, month.certificates_per_unit, inputs.prices
            return inputs.entered.underlying.get(one.month) or underlying_price(*closes)[0]
    return settlement if month.final_from == FROM_SETTLEMENT else None


def _problems(
    series: Sequence[Listed],
    inputs: Inputs,
    carry: Carry,
    quotes: Mapping[str, Quote],
    open_before: Mapping[str, int],
) -> Iterator[Message]:
    unpriced = []
    for one in series:
        symbol, quote = one.symbol, quotes[one.symbol]
        if symbol in inputs.entered.previous and carry.prices.get(symbol):
            yield Message(
                "%(symbol)s has a price from the last close. Remove the entered one.", symbol=symbol
            )
        month = inputs.months[one.month]
        settled = month.final_from == FROM_SETTLEMENT and not (month.final_price or quote.volume)
        if (
            symbol in inputs.entered.close
            and quote.source != ENTERED
            and not (quote.source == FINAL and settled)
        ):
            yield Message(
                "The close of %(symbol)s cannot be entered: it has trades, a final price, or no auction yet. "
                "Remove the entered one.",
                symbol=symbol,
            )
        if quote.price != inputs.entered.set_close.get(symbol, quote.price):
            yield Message(
                "%(symbol)s ends at its final price, so no other can be set. Change it on its delivery page.",
                symbol=symbol,
            )
        if quote.source == FINAL and quote.price is None and month.final_from == FROM_SPOT:
            yield Message(
                "This is the last trading day of %(symbol)s, which ends at the spot price. "
                "Give the close and the volume of %(assets)s in the prices file, "
                "or enter the underlying's price.",
                symbol=symbol,
                assets=listing(month.deliverables),
            )
        elif quote.source == FINAL and quote.price is None:
            yield Message(
                "This is the last trading day of %(symbol)s. "
                "Enter its final price on its delivery page first.",
                symbol=symbol,
            )
        if open_before.get(symbol) and (quote.price if one.right else quote.previous) is None:
            unpriced.append(symbol)
    if unpriced:
        yield Message(
            "Positions are adopted in %(symbols)s. Enter the previous day's price of each, "
            "on the day's page or under [previous] in its figures.toml.",
            symbols=listing(unpriced),
        )


def underlying_prices(inputs: Inputs, carry: Carry) -> dict[str, int]:
    """Find the underlying's price of each month of options, where it is known, as the close will."""
    beneath = {month.future for month in inputs.months.values() if month.future}
    trades = prices.in_order(trade for trade in inputs.trades if trade.symbol in beneath)
    futures = {
        one.symbol: _quote(one, inputs, carry, [trade for trade in trades if trade.symbol == one.symbol], 0)
        for one in inputs.series
        if one.symbol in beneath
    }
    return _underlying(inputs, futures)[0]


def _underlying(inputs: Inputs, quotes: Mapping[str, Quote]) -> tuple[dict[str, int], dict[str, Message]]:
    """By month: the prices that are known, and why each of the others is not."""
    known, unknown = {}, {}
    for code in sorted({one.month for one in inputs.series if one.right}):
        month = inputs.months[code]
        if month.future:
            future = quotes.get(month.future)
            if price := inputs.entered.underlying.get(code) or (future and future.price):
                known[code] = price
            else:
                unknown[code] = Message(
                    "The options of %(expiry)s are on %(symbol)s, which has no settlement price. "
                    "Enter its previous price, or the underlying's price.",
                    expiry=code,
                    symbol=month.future,
                )
            continue
        try:
            known[code] = (
                inputs.entered.underlying.get(code)
                or underlying_price(month.deliverables, month.certificates_per_unit, inputs.prices)[0]
            )
        except Refused as refusal:
            unknown[code] = Message(
                "The underlying's price is needed for %(expiry)s, from the prices file or as an entered "
                "figure. "
                "%(why)s",
                expiry=code,
                why=refusal.problems[0].message,
            )
    return known, unknown


def _futures_margins(
    day: str, carried: Mapping[str, int], typed: int | None, month: Month, quotes: Sequence[Quote]
) -> dict[str, int]:
    """Initial margins by the day each was computed: the one in force, and those still waiting.

    Until a figure is old enough, the earliest known applies. They are for months of this size.
    """
    figures = dict(carried)
    if not figures and (previous := [quote.previous for quote in quotes if quote.previous]):
        figures[month.margin_from] = margin.of_future(month.margin, previous)[0].initial
    if typed:
        figures[month.margin_from] = typed
    figures[day] = margin.of_future(month.margin, [quote.price or 0 for quote in quotes])[0].initial
    in_force = max((since for since in figures if since <= month.margin_from), default="")
    return {since: initial for since, initial in figures.items() if since >= in_force}
