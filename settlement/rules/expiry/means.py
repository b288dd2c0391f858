"""What each client has to cover with, on either day."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from settlement.rules.expiry.inputs import Inputs, Terms
from settlement.rules.expiry.results import Means
from settlement.rules.values import Cash, Client, Holding


@dataclass(frozen=True)
class Figures:
    """One day's holdings and cash, by client."""

    terms: Terms
    clients: Mapping[str, Client]
    holdings: Mapping[str, list[Holding]]
    cash: Mapping[str, Cash]
    barred: frozenset[str]

    def usable(self, client: str) -> list[Holding]:
        """The client's holdings that count."""
        return self._sorted_out(client)[0]

    def _sorted_out(self, client: str) -> tuple[list[Holding], int]:
        """The holdings that count, and the certificates that do not because another broker has them."""
        terms, rows, elsewhere = self.terms, [], 0
        for row in self.holdings.get(client, ()):
            if row.asset not in terms.deliverables:
                continue
            if terms.same_broker and row.supervising_broker not in ("", self.clients[client].broker):
                elsewhere += row.quantity
            else:
                rows.append(row)
        return rows, elsewhere

    def same_as(self, other: "Figures", client: str) -> bool:
        return (
            self.holdings.get(client) is other.holdings.get(client)
            and self.cash.get(client) is other.cash.get(client)
            and (client in self.barred) == (client in other.barred)
        )

    def means(self, client: str) -> Means:
        certificates = physical = pledged = 0
        rows, elsewhere = self._sorted_out(client)
        for row in rows:
            certificates += row.quantity
            physical += row.physical
            pledged += row.pledged
        cash = self.cash.get(client) or Cash(client, balance=0)
        return Means(
            certificates=certificates - pledged,
            physical=physical,
            pledged=pledged,
            with_another_broker=elsewhere,
            balance=cash.balance,
            blocked_margin=cash.blocked_margin,
            barred=client in self.barred,
            unregistered=self.terms.future and not self.clients[client].vat_registered,
        )


def _by_client(holdings: Iterable[Holding]) -> dict[str, list[Holding]]:
    rows: dict[str, list[Holding]] = {}
    for holding in holdings:
        rows.setdefault(holding.client, []).append(holding)
    return rows


def first_day(inputs: Inputs) -> Figures:
    return Figures(
        inputs.terms,
        {client.code: client for client in inputs.clients},
        _by_client(inputs.holdings),
        {row.client: row for row in inputs.cash},
        frozenset(client.code for client in inputs.clients if client.transfer_barred),
    )


def second_day(inputs: Inputs, first: Figures) -> Figures | None:
    """A client that a new file names is judged by that file's rows alone."""
    day = inputs.second_day
    if day is None or inputs.terms.future:
        return None
    return Figures(
        inputs.terms,
        first.clients,
        {**({} if day.holdings_complete else first.holdings), **_by_client(day.holdings)},
        {**({} if day.cash_complete else first.cash), **{row.client: row for row in day.cash}},
        first.barred if day.barred is None else frozenset(day.barred),
    )
