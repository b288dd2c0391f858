"""Close one day: from the last close and the day's files to prices, money, margin and findings."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from operator import attrgetter

from settlement.rules.book.pools import Shared
from settlement.rules.day import accounts, covered, lots, prices, quotes, supervision
from settlement.rules.day.inputs import Block, Carry, Inputs, Listed, Trade
from settlement.rules.day.lots import Stake
from settlement.rules.day.opening import Opening
from settlement.rules.day.results import (
    COVER_CUT,
    LATE_EXPIRY,
    NO_BALANCE,
    Finding,
    Pledge,
    PositionLine,
    Result,
)
from settlement.rules.values import CALL, LONG, SHORT, Holding, InvariantBroken, Lot, Pool, gap
from tahvil.message import Message, Refused, listing, refuse_if
from tahvil.money import LARGEST


def close(carry: Carry, inputs: Inputs) -> Result:
    series = {one.symbol: one for one in inputs.series}
    months = {one.symbol: inputs.months[one.month] for one in inputs.series}
    clients = {client.code: client for client in inputs.clients}
    book = inputs.opening or Opening(dict(carry.balances) | {row.client: row.balance for row in inputs.cash})
    gone = (set(carry.expired) - series.keys()) | book.lots.keys()
    kept = [lot for lot in carry.lots if lot.symbol not in gone] if gone else list(carry.lots)
    kept += (lot for symbol, own in book.lots.items() if symbol in series for lot in own)
    refuse_if(_problems(kept, inputs, series))

    trades = prices.in_order(inputs.trades)
    by_symbol: dict[str, list[Trade]] = defaultdict(list)
    for trade in trades:
        by_symbol[trade.symbol].append(trade)
    queues = lots.Queues(lots.handed_over(chain(kept, inputs.adopted), book.handovers))
    before = queues.positions()
    open_lots = queues.after(trades)
    after = queues.positions()
    board = quotes.board(inputs, carry, by_symbol, _open_interest(before), _open_interest(after))

    backed, pledges, findings = _cover(carry, inputs, series, after, book.pools)
    own = _with_the_book(accounts.lines(series, months, board.quotes, before, trades, backed), inputs.opening)
    cleared = [
        accounts.account(clients[code], book.balances.get(code, 0), own[code], book.committed.get(code, 0))
        for code in sorted(own)
    ]
    if inputs.cash and not inputs.opening:  # with a book, a partial file is normal
        named = {row.client for row in inputs.cash}
        findings += (
            Finding(NO_BALANCE, client=one.client, value=one.opening)
            for one in cleared
            if one.client not in named
        )
    findings += _late_expiries(book)
    findings += supervision.of_calls(trades, cleared, series, book.called)

    for symbol, quote in board.quotes.items():
        findings += supervision.of_trades(series[symbol], months[symbol], quote, by_symbol[symbol])
    blocked = {row.client: row.blocked_margin for row in inputs.cash}
    findings += supervision.of_accounts(
        cleared, series, months, board.quotes, inputs.makers, blocked, book.persons
    )

    result = Result(
        quotes=list(board.quotes.values()),
        accounts=cleared,
        fees=accounts.fees(trades, months, clients),
        pledges=pledges,
        findings=sorted(findings),
        strikes=dict(_strikes(inputs, board.underlying)),
        carry=Carry(
            lots=open_lots,
            prices={symbol: quote.price for symbol, quote in board.quotes.items()},
            expired=[symbol for symbol in board.quotes if months[symbol].last_day == inputs.day],
            balances={account.client: account.balance for account in cleared},
            blocks=[Block(*stake, contracts) for stake, contracts in sorted(backed.items()) if contracts],
            margins=board.margins,
        ),
    )
    after.update({(row.client, row.symbol): row.position for row in book.waiting})
    _check(result, after)
    return result


def _with_the_book(
    lines: dict[str, list[PositionLine]], book: Opening | None
) -> dict[str, list[PositionLine]]:
    """Adds the positions that await their expiry, and an account for each client below zero."""
    if book:
        for client, *position in book.waiting:
            lines.setdefault(client, []).append(PositionLine.standing(*position))  # type: ignore[arg-type]
        for client, balance in book.balances.items():
            if balance < 0:
                lines.setdefault(client, [])
    return lines


def _late_expiries(book: Opening) -> Iterator[Finding]:
    longs = _open_interest({(row.client, row.symbol): row.position for row in book.waiting})
    return (Finding(LATE_EXPIRY, symbol, value=longs[symbol]) for symbol in book.overdue if longs[symbol])


def _problems(kept: list[Lot], inputs: Inputs, series: Mapping[str, Listed]) -> Iterator[Message]:
    carried = {lot.symbol for lot in kept}
    sides = Counter[tuple[str, str]]()
    for lot in inputs.adopted:
        sides[lot.symbol, lot.side] += lot.quantity
    adopted = {symbol for symbol, _ in sides}
    if unlisted := (carried | adopted | {trade.symbol for trade in inputs.trades}) - series.keys():
        yield Message(
            "There are contracts in %(symbols)s, but no listing for this day. Check the listing's dates.",
            symbols=listing(sorted(unlisted)),
        )
    if twice := adopted & carried:
        yield Message(
            "Positions in %(symbols)s come from the last close, so they cannot be adopted from a file.",
            symbols=listing(sorted(twice)),
        )
    for symbol in sorted(adopted - carried):
        if found := gap(symbol, sides[symbol, LONG], sides[symbol, SHORT]):
            yield found


def _open_interest(positions: Mapping[Stake, int]) -> Counter[str]:
    longs: dict[str, int] = defaultdict(int)
    for (_, symbol), position in positions.items():
        if position > 0:
            longs[symbol] += position
    return Counter(longs)


def _cover(
    carry: Carry,
    inputs: Inputs,
    series: Mapping[str, Listed],
    positions: Counter[Stake],
    pools: Sequence[Pool],
) -> tuple[dict[Stake, int], list[Pledge], list[Finding]]:
    """A block shrinks to the short position and to the holdings, and stays shrunk."""
    asked = {
        stake: contracts
        for stake, contracts in covered.wanted(carry.blocks, inputs.requests).items()
        if stake[1] in series and series[stake[1]].right == CALL
    }
    calls: dict[str, dict[Listed, int]] = defaultdict(dict)
    for (code, symbol), contracts in asked.items():
        calls[code][series[symbol]] = min(contracts, max(-positions[code, symbol], 0))
    holdings: dict[str, list[Holding]] = defaultdict(list)
    for row in inputs.holdings:
        holdings[row.client].append(row)
    backed: dict[Stake, int] = {}
    pledges = []
    shared = Shared(pools)
    for client in sorted(client for client in inputs.clients if client.code in calls):
        free = map(shared.cut, holdings[client.code])
        own, taken = covered.back(client, calls[client.code], inputs.months, free)
        for pledge in taken:
            shared.use(client.code, pledge.asset, pledge.certificates)
        backed |= {(client.code, symbol): contracts for symbol, contracts in own.items()}
        pledges += taken
    cut = [
        Finding(COVER_CUT, symbol, code, "", contracts, backed[code, symbol])
        for (code, symbol), contracts in asked.items()
        if backed[code, symbol] < contracts
    ]
    return backed, pledges, cut


def possible_blocks(carry: Carry, inputs: Inputs) -> list[Block]:
    """Return how much of each block the holdings would back, if the client were short that many calls."""
    asked = covered.wanted(carry.blocks, inputs.requests)
    series = {one.symbol: one for one in inputs.series}
    short = Counter({stake: -contracts for stake, contracts in asked.items()})
    backed, _, _ = _cover(carry, inputs, series, short, inputs.opening.pools if inputs.opening else ())
    stakes = {(block.client, block.symbol) for block in (*carry.blocks, *inputs.requests)}
    return [Block(*stake, backed.get(stake, 0)) for stake in sorted(stakes)]


def _strikes(inputs: Inputs, underlying: Mapping[str, int]) -> Iterator[tuple[str, list[int]]]:
    for code, price in underlying.items():
        month, ladder = inputs.months[code], [one.strike for one in inputs.series if one.month == code]
        if month.last_day > inputs.day and (new := prices.new_strikes(ladder, price, month.strike_interval)):
            yield code, new


def _check(result: Result, positions: Counter[Stake]) -> None:
    """Checked on every close: a breach is a bug, and nothing is stored."""
    by_symbol = defaultdict(list)
    for account in result.accounts:
        for line in account.lines:
            by_symbol[line.symbol].append(line)
            if line.position != positions.get((account.client, line.symbol), 0):
                raise InvariantBroken(f"the lots of {account.client} are not its position in {line.symbol}")
    if broken := [
        f"{name}s in {symbol} do not sum to zero"
        for symbol, lines in by_symbol.items()
        for name in ("mark", "premium", "position")
        if sum(map(attrgetter(name), lines))
    ]:
        raise InvariantBroken("; ".join(broken[:10]))
    income = sum(result.fees.brokers.values()) + result.fees.exchange + result.fees.regulator
    if income + sum(account.balance - account.opening for account in result.accounts):
        raise InvariantBroken("cash changes and fees do not sum to zero")
    values = chain.from_iterable((*result.quotes, *result.accounts, *result.findings))
    if sum([abs(value) for value in values if isinstance(value, int)]) > LARGEST:
        raise Refused(Message("The day's amounts are too large to be real. Check its prices and quantities."))
