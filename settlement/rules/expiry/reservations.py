"""What a result's covered contracts need, and so what its expiry reserves."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from settlement.rules.book.pools import Shared
from settlement.rules.expiry import means
from settlement.rules.expiry.cover import needs
from settlement.rules.expiry.inputs import Inputs
from settlement.rules.expiry.results import Result
from settlement.rules.expiry.transfers import taken_from
from settlement.rules.values import RIALS, Holding, Pool


class Reserved(NamedTuple):
    client: str
    asset: str  # RIALS, or a deliverable
    amount: int
    physical: int = 0


def reserved_by(inputs: Inputs, result: Result) -> Iterator[Reserved]:
    """Whatever each match's outcome. Holdings are reserved in the order in which they would be given."""
    terms, series = inputs.terms, {one.symbol: one for one in inputs.series}
    first = means.first_day(inputs)
    figures = means.second_day(inputs, first) or first
    for account in result.accounts:
        rials, certificates = needs(terms, series, result.reference_price, account.stakes)
        if rials:
            yield Reserved(account.client, RIALS, rials)
        if certificates:
            contracts = certificates // terms.certificates_per_contract
            for asset, (count, units) in taken_from(terms, figures.usable(account.client), contracts).items():
                yield Reserved(account.client, asset, count, units)


def used_once(
    inputs: Inputs,
    pools: Sequence[Pool],
    settle: Callable[[Inputs], Result],
    blocked: Iterable[Reserved] = (),
) -> Inputs:
    """The inputs, with each shareholder's certificates shared among its client codes.

    What a code has `blocked` for this expiry's calls is its own. The rest goes to the lowest code first.
    """
    if not pools:
        return inputs
    shared = Shared(pools)
    wanted = Counter({(row.client, row.asset): row.amount for row in reserved_by(inputs, settle(inputs))})
    cut: dict[tuple[str, str], Holding] = {}
    rows = (inputs.second_day or inputs).holdings
    # On the second day, what was covered on the first is served first.
    kept: set[str] = set()
    if inputs.second_day:
        first = replace(inputs, second_day=None)
        kept = {row.client for row in reserved_by(first, settle(first)) if row.asset != RIALS}
    own = {(row.client, row.asset): min(row.amount, wanted[row.client, row.asset]) for row in blocked}
    for key, certificates in own.items():
        shared.use(*key, certificates)
    for row in sorted(rows, key=lambda row: (row.client not in kept, row)):
        key = row.client, row.asset
        shared.use(*key, -own.get(key, 0))
        cut[key] = mine = shared.cut(row)
        shared.use(*key, min(wanted[key], mine.quantity - mine.pledged))
    holdings = [cut[row.client, row.asset] for row in rows]
    if inputs.second_day:
        return replace(inputs, second_day=replace(inputs.second_day, holdings=holdings))
    return replace(inputs, holdings=holdings)
