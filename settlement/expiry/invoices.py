"""Whom a seller must invoice for the VAT that it is paid. Only here does a client learn a counterparty."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from settlement.expiry.spec_terms import Setting
from settlement.rules.expiry import money
from settlement.rules.expiry.results import DELIVERED, Match


def by_seller(
    setting: Setting, matches: Iterable[Match], parties: Mapping[str, Mapping[str, str]]
) -> dict[str, dict[str, object]]:
    """List each seller's buyers and their sums, as JSON values. A seller that is paid no VAT has no list."""
    terms = setting.terms
    if not (terms.future and terms.vat):
        return {}
    sold: dict[str, dict[str, Counter[str]]] = defaultdict(lambda: defaultdict(Counter))
    for match in matches:
        if match.outcome == DELIVERED:
            _, leg = money.legs(terms, setting.series[match.symbol], setting.price, match.quantity, DELIVERED)
            sold[match.short][match.long].update(
                quantity=match.quantity * terms.size, value=leg.value, vat=leg.vat, total=leg.value + leg.vat
            )
    return {
        seller: {
            "buyers": [
                {"name": parties[buyer]["name"], "national_id": parties[buyer]["national_id"], **sums}
                for buyer, sums in sorted(buyers.items())
            ],
            "sums": dict(sum(buyers.values(), Counter[str]())),
        }
        for seller, buyers in sold.items()
    }
