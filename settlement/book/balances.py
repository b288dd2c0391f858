"""Read and write each client's rials and holdings."""

from collections import defaultdict
from collections.abc import Collection, Container, Iterator, Mapping
from operator import itemgetter
from typing import Any, NamedTuple

from django.db.models import QuerySet

from settlement.models import Balance
from settlement.rules.values import RIALS as RIALS
from settlement.rules.values import as_rows
from tahvil.database import Among, insert_rows, select_rows, update_rows

Key = tuple[str, str]  # a client, and RIALS or an asset
_KEY, _HELD = itemgetter(0, 1), itemgetter(slice(2, None))


class Held(NamedTuple):
    """A Balance as a value."""

    amount: int = 0
    debt: int = 0
    blocked: int = 0
    physical: int = 0
    stated: int = 0
    storage_fee: int = 0
    supervising_broker: str = ""
    to_block: int = 0
    failed_debits: int = 0

    @property
    def outside(self) -> int:
        """What the bank or the depository holds, once every instruction is carried out."""
        return self.amount + self.debt

    def with_details(self, row: "Held") -> "Held":
        """Return this balance with what a statement's row says beside its figure."""
        return self._replace(
            physical=row.physical,
            stated=row.stated,
            storage_fee=row.storage_fee,
            supervising_broker=row.supervising_broker,
        )


NOTHING = Held()


def of_clients(rows: QuerySet[Any], clients: Collection[str] | None, *names: str) -> Iterator[Any]:
    """The rows' values for these clients, however many, or for all. The first of `names` is the client."""
    theirs = rows if clients is None else rows.filter(Among(names[0], clients))
    return iter(select_rows(theirs.order_by(), names))


def _by_key(stored: QuerySet[Balance], clients: Collection[str] | None) -> dict[Key, Held]:
    rows = list(of_clients(stored, clients, "client", "asset", *Held._fields))
    return dict(zip(map(_KEY, rows), as_rows(Held, map(_HELD, rows)), strict=True))


def read(clients: Collection[str] | None = None, **filters: Any) -> dict[Key, Held]:
    return _by_key(Balance.objects.filter(**filters), clients)


def cash(clients: Collection[str] | None = None) -> dict[str, int]:
    """Each balance. Below zero it is a debt to the broker, or an overdraft."""
    return dict(of_clients(Balance.objects.filter(asset=RIALS), clients, "client", "amount"))


def holdings(clients: Collection[str] | None = None) -> dict[Key, Held]:
    return _by_key(Balance.objects.exclude(asset=RIALS), clients)


def debts() -> QuerySet[Balance]:
    """What clients owe their brokers, the largest first."""
    return Balance.objects.filter(asset=RIALS, debt__gt=0).order_by("-debt", "client")


def write(changed: Mapping[Key, Held], stored: Container[Key]) -> None:
    """For the ledger alone, under the book's lock. `stored` has those of the keys that have a row."""
    kept, new, emptied = [], [], defaultdict(list)
    for key, held in changed.items():
        if held == NOTHING:
            emptied[key[1]].append(key[0])
        elif key in stored:
            kept.append(key + held)
        else:
            new.append(key + held)
    for asset, clients in emptied.items():
        Balance.objects.filter(Among("client", clients), asset=asset).delete()
    update_rows(Balance, ("client", "asset"), Held._fields, kept)
    insert_rows(Balance, ("client", "asset", *Held._fields), new)
