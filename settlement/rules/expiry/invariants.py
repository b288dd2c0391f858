"""What is true of every result. Checked on every run: a breach is a bug, and nothing is stored."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from operator import attrgetter

from settlement.rules.expiry import opened
from settlement.rules.expiry.inputs import Series
from settlement.rules.expiry.means import Figures
from settlement.rules.expiry.results import DELIVERED, ExpiryAccount, Result
from settlement.rules.values import LONG, SHORT, InvariantBroken

_DUE = attrgetter("due")


def check(result: Result, figures: Figures, series: Mapping[str, Series]) -> None:
    if broken := list(_breaches(result, figures, series)):
        raise InvariantBroken("; ".join(broken[:10]))


def _breaches(result: Result, figures: Figures, series: Mapping[str, Series]) -> Iterator[str]:
    if sum(account.cash for account in result.accounts) + sum(result.fees):
        yield "cash changes and fees do not sum to zero"
    if figures.terms.on_future and sum(opened.position(series, one) for one in result.accounts) != 0:
        yield "the futures positions that were opened do not sum to zero"
    changes: dict[tuple[str, str], int] = defaultdict(int)
    # For a contract delivered: the side that sells, and the cash that it gets.
    sales = {
        symbol: (
            LONG if one.sells(LONG) else SHORT,
            figures.terms.size * (one.strike or result.reference_price),
        )
        for symbol, one in series.items()
    }
    for account in result.accounts:
        for move in account.moves:
            changes[move.asset, "certificates"] += move.certificates
            changes[move.asset, "physical"] += move.physical
        for breach in _own(account, figures, sales):
            yield f"client {account.client} {breach}"
    yield from (
        f"changes in {asset} ({form}) do not sum to zero" for (asset, form), n in changes.items() if n
    )


def _own(account: ExpiryAccount, figures: Figures, sales: Mapping[str, tuple[str, int]]) -> Iterator[str]:
    terms = figures.terms
    contracts = matched = 0
    delivers = "" if terms.on_future else DELIVERED
    for symbol, side, quantity, outcome, value, _, _, _, _, _ in account.legs:
        matched += quantity
        if outcome == delivers:
            seller, price = sales[symbol]
            paid_for = -quantity if side == seller else quantity
            contracts += paid_for
            value += paid_for * price
        if value:
            yield "has a match whose cash is not the price of its asset"
    if matched != sum(map(_DUE, account.stakes)):
        yield "has contracts that were not matched exactly once"
    if (
        account.asset + account.physical * terms.certificates_per_unit
        != contracts * terms.certificates_per_contract
    ):
        yield "has an asset that moved without its cash"
    if account.moves:
        held = {
            row.asset: (row.quantity - row.pledged, row.physical) for row in figures.usable(account.client)
        }
        for move in account.moves:
            certificates, physical = held.get(move.asset, (0, 0))
            if certificates + move.certificates < 0 or physical + move.physical < 0:
                yield f"gives more of {move.asset} than it holds"
