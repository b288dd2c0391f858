"""A receipt's table, made from the matches that the document stores."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from string import digits
from typing import Any

from django import template

register = template.Library()


@dataclass(frozen=True)
class Row:
    """All of a client's matches in one series that ended alike. `amount` is `units` times `unit_price`."""

    symbol: str
    strike: int
    said: str
    contracts: int
    units: int
    unit_price: int
    amount: int


@dataclass(frozen=True)
class Damages:
    contracts: int
    amount: int


@dataclass(frozen=True)
class Table:
    rows: list[Row]
    damages: list[Damages]
    strikes: bool  # whether that column is shown
    units: bool  # likewise: not where a contract is one unit

    @property
    def span(self) -> int:
        """How many columns stand before the amounts."""
        return 4 + self.strikes + self.units

    @property
    def few_contracts(self) -> bool:
        """Whether a narrow column holds every row's count."""
        return all(row.contracts < 100_000 for row in self.rows)


@register.filter
def by_strike(stakes: Sequence[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    """Calls and then puts, each from the lowest strike. As text, 100 would come before 90."""
    return sorted(stakes, key=lambda stake: (stake["symbol"].rstrip(digits), stake["strike"]))


@register.simple_tag
def receipt_table(account: Mapping[str, Any], terms: Mapping[str, Any]) -> Table:
    return Table(
        rows=list(_rows(account, terms["size"])),
        damages=_damages(account["legs"]),
        strikes=not terms["future"],
        units=terms["size"] != 1,
    )


def _rows(account: Mapping[str, Any], size: int) -> Iterator[Row]:
    """Give one row for each series and outcome: a client sees no counterparty, so more tell it nothing."""
    strikes = {stake["symbol"]: stake["strike"] for stake in by_strike(account["stakes"])}
    places = {symbol: place for place, symbol in enumerate(strikes)}
    alike = defaultdict(list)
    for leg in account["legs"]:
        alike[places[leg["symbol"]], not leg["delivered"], leg["said"]].append(leg)
    for _, legs in sorted(alike.items()):
        contracts, amount = (sum(leg[part] for leg in legs) for part in ("quantity", "amount"))
        yield Row(
            symbol=legs[0]["symbol"],
            strike=strikes[legs[0]["symbol"]],
            said=legs[0]["said"],
            contracts=contracts,
            units=contracts * size,
            unit_price=abs(amount) // (contracts * size),
            amount=amount,
        )


def _damages(legs: Sequence[Mapping[str, Any]]) -> list[Damages]:
    """Sum what the client received and what it paid apart, so that neither hides the other."""
    received = [leg for leg in legs if leg["damages"] > 0]
    paid = [leg for leg in legs if leg["damages"] < 0]
    return [
        Damages(contracts=sum(leg["quantity"] for leg in own), amount=sum(leg["damages"] for leg in own))
        for own in (received, paid)
        if own
    ]
