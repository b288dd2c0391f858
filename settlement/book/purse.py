"""The book as one expiry's judging sees it."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from settlement.book import persons
from settlement.book.balances import NOTHING, RIALS, Held, Key
from settlement.rules.book.claims import Claims
from settlement.rules.values import Cash, Holding, Pool
from tahvil.money import divide

UNITS = ":units"  # after an asset's name, for its physical units
_UNCLAIMED = Claims()


@dataclass(frozen=True)
class Purse:
    """What clients have, and what margin, other expiries' blocks and reservations take of it."""

    book: Mapping[Key, Held]
    margin: Mapping[str, int]
    blocks: Mapping[Key, int]  # behind covered calls of other expiries
    claims: Mapping[Key, Claims]
    shareholders: list[persons.Group]
    own_blocks: Mapping[Key, int] = field(default_factory=dict)  # behind this expiry's covered calls
    undelivered: Mapping[Key, int] = field(default_factory=dict)  # still to be transferred for final expiries
    frozen: Collection[str] = ()  # the clients of whom the house has blocked everything

    def _claims(self, key: Key) -> Claims:
        return self.claims.get(key, _UNCLAIMED)

    def not_ours(self, key: Key, filed: int, before_notices: int | None = None) -> int:
        """Take the house's own blocks for reservations off what a file says is blocked.

        A figure that is still what it was `before_notices` has no block of this expiry's in it.
        A frozen client's figure is all the house's own block, which is released for what it owes.
        """
        if key[0] in self.frozen:
            return 0
        claims = self._claims(key)
        ours = claims.earlier + claims.later + self.undelivered.get(key, 0)
        return max(filed - ours - (0 if filed == before_notices else claims.own), 0)

    def cash(self, client: str, blocked_margin: int = 0, more: int = 0) -> Cash:
        """Return a client's cash, less the larger of a file's `blocked_margin` and the book's margin."""
        balance = self.book.get((client, RIALS), NOTHING).amount + more
        margin = max(blocked_margin, self.margin.get(client, 0))
        free = max(balance - margin, 0)
        return Cash(client, balance, margin + free - self._claims((client, RIALS)).leave(free))

    def holding(self, client: str, asset: str, pledged: int = 0) -> Holding | None:
        """Return a client's holding, less the larger of a file's `pledged` and the book's blocks."""
        if (held := self.book.get((client, asset))) is None:
            return None
        amount = max(held.amount, 0)
        free = self._claims((client, asset)).leave(amount - max(pledged, self.blocks.get((client, asset), 0)))
        # What has been delivered since the statement has paid its share of the storage.
        fee = divide(held.storage_fee * amount, held.stated) if amount < held.stated else held.storage_fee
        return Holding(
            client,
            asset,
            quantity=amount,
            physical=self._claims((client, asset + UNITS)).leave(held.physical),
            supervising_broker=held.supervising_broker,
            storage_fee=fee,
            pledged=amount - free,
        )

    def pools(self, assets: Iterable[str]) -> list[Pool]:
        """Return what is free of the certificates that several client codes share."""
        found = []
        for group, asset in ((group, asset) for asset in assets for group in self.shareholders):
            keys = [(code, asset) for code in group]
            blocked = sum(self.blocks.get(key, 0) for key in keys)
            held = persons.certificates_of(group, asset, self.book) - blocked
            found.append(Pool(group, asset, sum(map(self._claims, keys), Claims()).leave(held)))
        return found
