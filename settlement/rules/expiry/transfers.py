"""Which certificates leave each seller, and which buyer gets them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from operator import itemgetter

from settlement.rules.expiry.inputs import Terms
from settlement.rules.expiry.means import Figures
from settlement.rules.expiry.pairing import pair_off
from settlement.rules.expiry.results import Move, Transfer
from settlement.rules.expiry.runs import Run, in_time_order
from settlement.rules.values import Holding, as_rows
from tahvil.money import divide
from tahvil.persian.text import fold

_WHOLE, _POOLED, _PHYSICAL = range(3)  # in the order that sellers give and buyers receive


def _given(terms: Terms, rows: list[Holding], contracts: int) -> Iterator[tuple[int, Holding, int]]:
    """A seller's parcels: their kind, the holding, and the certificates' worth taken from it."""
    each = terms.certificates_per_contract
    wanted = contracts * each
    if rows and 0 < wanted <= rows[0].quantity - rows[0].pledged:  # as is usual
        yield _WHOLE, rows[0], wanted
        return
    free = [row.quantity - row.pledged for row in rows]
    for kind, amounts in (
        (_WHOLE, [amount - amount % each for amount in free]),
        (_POOLED, [amount % each for amount in free]),
        (_PHYSICAL, [row.physical * terms.certificates_per_unit for row in rows]),
    ):
        if not wanted:
            return
        left = min(wanted, sum(amounts) // each * each)
        wanted -= left
        for row, amount in zip(rows, amounts, strict=True):
            if taken := min(left, amount):
                left -= taken
                yield kind, row, taken


def taken_from(terms: Terms, rows: list[Holding], contracts: int) -> dict[str, list[int]]:
    """The certificates and the physical units that a seller would give for these contracts, by asset."""
    taken: dict[str, list[int]] = defaultdict(lambda: [0, 0])
    for kind, row, worth in _given(terms, sorted(rows, key=lambda row: fold(row.asset)), contracts):
        physical = kind == _PHYSICAL
        taken[row.asset][physical] += worth // terms.certificates_per_unit if physical else worth
    return taken


def transfer(
    figures: Figures, sold: Mapping[str, int], bought: list[Run]
) -> tuple[list[Transfer], dict[str, list[Move]]]:
    """The transfers, and each client's moves. `sold` is contracts by seller; `bought`, the buyers' lots."""
    terms = figures.terms
    rank = {asset: place for place, asset in enumerate(sorted(terms.deliverables, key=fold))}
    # By asset and client, as Move's last three fields.
    moves: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict([0, 0, 0].copy))
    parcels = []
    for seller in sorted(sold):
        certificates: dict[Holding, int] = defaultdict(int)
        rows = figures.usable(seller)
        if len(rows) > 1:
            rows.sort(key=lambda row: rank[row.asset])
        for kind, row, taken in _given(terms, rows, sold[seller]):
            # Pooled parcels stay together by seller, so that each makes up whole contracts.
            order = (kind, 0 if kind == _POOLED else rank[row.asset])
            parcels.append((order, (row.asset, seller, kind == _PHYSICAL), taken))
            if kind != _PHYSICAL:
                certificates[row] += taken
        for row, taken in certificates.items():
            moves[row.asset][seller][2] = divide(row.storage_fee * taken, row.quantity)
    parcels.sort(key=itemgetter(0))

    each = terms.certificates_per_contract
    passed: dict[tuple[str, str, str], list[int]] = {}
    buyers = [(buyer, contracts * each) for _, buyer, contracts in in_time_order(bought)]
    for (asset, seller, physical), buyer, taken in pair_off(map(itemgetter(1, 2), parcels), buyers):
        amount = taken // terms.certificates_per_unit if physical else taken
        passed.setdefault((asset, seller, buyer), [0, 0])[physical] += amount
        own = moves[asset]
        own[seller][physical] -= amount
        own[buyer][physical] += amount

    by_client: dict[str, list[Move]] = defaultdict(list)
    for asset, own in sorted(moves.items()):
        for client, move in zip(own, as_rows(Move, [(asset, *three) for three in own.values()]), strict=True):
            by_client[client].append(move)
    made = [(asset, seller, buyer, count, units) for (asset, seller, buyer), (count, units) in passed.items()]
    for place in (2, 1, 0):  # three sorts of text take less time than one of rows
        made.sort(key=itemgetter(place))
    return as_rows(Transfer, made), by_client
