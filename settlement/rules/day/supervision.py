"""What staff should look into. A finding never drops a trade."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from fractions import Fraction

from settlement.rules.day import prices, results
from settlement.rules.day.inputs import Listed, Maker, Month, Trade
from settlement.rules.day.results import DayAccount, Finding, Quote
from tahvil.money import LARGEST
from tahvil.persian.dates import TEHRAN


def _seconds(when: datetime) -> int:
    clock = when.astimezone(TEHRAN)
    return clock.hour * 3600 + clock.minute * 60 + clock.second


def of_trades(one: Listed, month: Month, quote: Quote, trades: Sequence[Trade]) -> Iterator[Finding]:
    opening = not one.right and quote.previous is None
    halted = opening and quote.auction_price is None
    if halted:
        yield Finding(results.HALT, one.symbol)
    band = prices.band(quote.auction_price if opening else quote.previous, month.band, month.tick)
    opens = month.auction_at if opening else month.opens
    low, high = band or (0, LARGEST)
    tick, largest = month.tick, month.largest_order or LARGEST
    first, last = opens.astimezone(UTC), month.closes.astimezone(UTC)  # times of one zone compare faster
    for trade in trades:
        _, when, _, price, quantity, buyer, seller = trade
        within = low <= price <= high and first <= when <= last and quantity <= largest
        if within and not (price % tick or halted or buyer == seller):
            continue
        broken = []
        if trade.price % month.tick:
            broken.append((results.OFF_TICK, trade.price, month.tick))
        if band and not band[0] <= trade.price <= band[1]:
            broken.append((results.OUTSIDE_BAND, trade.price, band[trade.price > band[1]]))
        if not opens <= (when := trade.traded_at.replace(microsecond=0)) <= month.closes:
            edge = opens if when < opens else month.closes
            broken.append((results.OUTSIDE_HOURS, _seconds(when), _seconds(edge)))
        if 0 < month.largest_order < trade.quantity:
            broken.append((results.TOO_LARGE, trade.quantity, month.largest_order))
        if halted:
            broken.append((results.WHILE_HALTED, trade.quantity, 0))
        for kind, value, limit in broken:
            yield Finding(kind, one.symbol, "", trade.trade, value, limit)
        if trade.buyer == trade.seller:
            yield Finding(results.SELF_TRADE, one.symbol, trade.buyer, trade.trade, trade.quantity)


def position_limit(month: Month, maker: Maker | None, open_interest: int) -> int | None:
    """Where the spec has a limit for market makers, a higher one counts up to its share of open interest."""
    if maker is None:
        return month.position_limit
    if month.market_maker_limit is None:
        return month.position_limit if maker.limit is None else maker.limit
    if maker.limit is None:
        return month.market_maker_limit
    allowed = int(open_interest * Fraction(month.market_maker_share or 0))
    return min(maker.limit, max(month.market_maker_limit, allowed))


def of_accounts(
    accounts: Iterable[DayAccount],
    series: Mapping[str, Listed],
    months: Mapping[str, Month],
    quotes: Mapping[str, Quote],
    makers: Iterable[Maker],
    blocked: Mapping[str, int],
    persons: Iterable[Sequence[str]] = (),
) -> Iterator[Finding]:
    """`months` are by symbol, and `blocked` is each client's collateral. A limit counts the whole person."""
    accounts, codes = list(accounts), {code: person for person in persons for code in person}
    own = {(code, one.product): one for one in makers for code in codes.get(one.client, (one.client,))}
    joint: Counter[tuple[str, str, bool]] = Counter()
    for account in (account for account in accounts if account.client in codes):
        for line in account.lines:
            joint[codes[account.client][0], line.symbol, line.position > 0] += abs(line.position)
    limits = {symbol: month.position_limit for symbol, month in months.items()}
    worth = {symbol: months[symbol].size * one.strike for symbol, one in series.items() if one.right}
    making = {code for code, _ in own}
    for account in accounts:
        client, exercise_value, futures_margin = account.client, 0, 0
        for line in account.lines:
            symbol, position = line.symbol, line.position
            if symbol not in worth:  # a future, or a position that awaits its expiry
                futures_margin += line.required
            elif position < 0:
                exercise_value -= position * worth[symbol]
            if symbol not in series:
                continue
            held, limit = abs(position), limits[symbol]
            if held and client in codes:
                held = joint[codes[client][0], symbol, position > 0]
            if client in making:
                month = months[symbol]
                limit = position_limit(month, own.get((client, month.product)), quotes[symbol].open_interest)
            if limit is not None and held > limit:
                yield Finding(results.OVER_LIMIT, symbol, client, "", held, limit)
        # The cash file has one figure, so what the client's futures need is allowed on top.
        cap, held = exercise_value + futures_margin, blocked.get(client, 0)
        if exercise_value and held > cap:
            yield Finding(results.OVER_CAP, "", client, "", held, cap)


def of_calls(
    trades: Sequence[Trade],
    accounts: Iterable[DayAccount],
    series: Mapping[str, Listed],
    due: Mapping[str, datetime],
) -> Iterator[Finding]:
    """Each trade that adds to the margin of a client whose call is overdue. Trades are in order."""
    short = [account for account in accounts if account.call and account.client in due]
    held = {(one.client, line.symbol): (line.before, line.covered) for one in short for line in one.lines}
    for trade in trades if held else ():
        for client, change in ((trade.buyer, trade.quantity), (trade.seller, -trade.quantity)):
            if (client, trade.symbol) in held and trade.buyer != trade.seller:
                before, covered = held[client, trade.symbol]
                held[client, trade.symbol] = before + change, covered
                was, now = (
                    max(-position - covered, 0) if series[trade.symbol].right else abs(position)
                    for position in (before, before + change)
                )
                if now > was and trade.traded_at > due[client]:
                    yield Finding(results.ADDS_TO_CALL, trade.symbol, client, trade.trade, now - was)
