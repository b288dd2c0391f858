"""A day's result as rows, ledger entries and blocks."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from operator import attrgetter
from typing import Any

from settlement.book.balances import Key
from settlement.book.ledger import TRADING_FEES, PostingLine
from settlement.models import ClientDay, Closing, Entry, Finding, SeriesDay
from settlement.rules.day import results
from settlement.rules.day.results import DayAccount, Quote, Result
from settlement.rules.values import RIALS

Party, Memo = Entry.Party, Entry.Memo
_MEMOS = (Memo.MARK.value, Memo.PREMIUM.value, *TRADING_FEES)  # each is a field of a `PositionLine`


def tables(result: Result) -> list[tuple[Any, tuple[str, ...], list[Any]]]:
    """Each model, with its fields and its rows."""
    pledges = defaultdict(list)
    for pledge in result.pledges:
        pledges[pledge.client].append(pledge)
    accounts = [(*account, pledges[account.client]) for account in result.accounts]
    return [
        (SeriesDay, Quote._fields, result.quotes),
        (ClientDay, (*DayAccount._fields, "pledges"), accounts),
        (Finding, results.Finding._fields, result.findings),
    ]


def summary(result: Result, trades: int) -> dict[str, Any]:
    """The fields of a closing that follow from its result."""
    calls = [account.call for account in result.accounts if account.call]
    totals = {
        "trades": trades,
        "volume": sum(quote.volume for quote in result.quotes),
        "value": sum(quote.value for quote in result.quotes),
        "open_interest": sum(quote.open_interest for quote in result.quotes),
        "clients": len(result.accounts),
        "marks": sum(max(account.mark, 0) for account in result.accounts),
        "required": sum(account.required for account in result.accounts),
        "broker_fees": sum(result.fees.brokers.values()),
        "exchange_fee": result.fees.exchange,
        "regulator_fee": result.fees.regulator,
        "calls": len(calls),
        "called": sum(calls),
        "findings": len(result.findings),
    }
    expired = set(result.carry.expired)
    carried = sum(quote.open_interest for quote in result.quotes if quote.symbol not in expired)
    return {"totals": totals, "strikes": result.strikes, "carried": carried}


def posting_key(closing: Closing) -> str:
    return f"closing:{closing.pk}"


def ledger_lines(result: Result) -> Iterator[PostingLine]:
    """Yield a day's entries: what each client gains or pays under each memo, and then the payees' fees."""
    client, columns = Party.CLIENT.value, {memo: attrgetter(memo) for memo in _MEMOS}
    for account in result.accounts:
        for memo, column in columns.items():
            if amount := sum(map(column, account.lines)):
                yield PostingLine(client, account.client, RIALS, memo, amount)
    for broker, amount in result.fees.brokers.items():
        yield PostingLine(Party.BROKER, broker, Entry.RIALS, Memo.BROKER_FEE, amount)
    yield PostingLine(Party.EXCHANGE, "", Entry.RIALS, Memo.EXCHANGE_FEE, result.fees.exchange)
    yield PostingLine(Party.REGULATOR, "", Entry.RIALS, Memo.REGULATOR_FEE, result.fees.regulator)


def blocked(result: Result, awaiting: Mapping[Key, int], released: Collection[str] = ()) -> Counter[Key]:
    """What the banks and the depository should keep blocked after this close.

    `released` are the symbols whose expiry is final already, as it can be when a day is closed again.
    """
    found = Counter({(account.client, RIALS): account.required for account in result.accounts})
    found.update(awaiting)
    for account in result.accounts if released else ():
        found[account.client, Entry.RIALS] -= sum(
            one.required for one in account.lines if one.symbol in released
        )
    for pledge in result.pledges:
        if pledge.symbol not in released:
            found[pledge.client, pledge.asset] += pledge.certificates
    return found
