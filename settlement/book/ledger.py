"""Post balanced entries, reverse them, and check the ledger."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from django.db import transaction
from django.utils import timezone

from settlement.models import Entry, Posting
from settlement.rules.values import InvariantBroken
from tahvil.database import insert_rows
from tahvil.hashing import digest
from tahvil.message import Message
from tahvil.persian.dates import Day, day_of


class Line(NamedTuple):
    party: str
    code: str
    asset: str
    memo: str
    amount: int


def merged(lines: Iterable[Line]) -> list[Line]:
    """One line for each party, asset and memo, in order, and none of zero."""
    sums: Counter[tuple[str, str, str, str]] = Counter()
    for party, code, asset, memo, amount in lines:
        if amount:
            sums[str(party), code, asset, str(memo)] += amount
    return [Line(*key, amount) for key, amount in sorted(sums.items()) if amount]


def _unbalanced(lines: Iterable[Line]) -> list[str]:
    sums: Counter[str] = Counter()
    for line in lines:
        sums[line.asset] += line.amount
    return [asset for asset, amount in sums.items() if amount]


def lines_of(posting: Posting) -> list[Line]:
    return sorted(map(Line._make, posting.entries.order_by().values_list(*Line._fields)))


def holding(key: str, lines: Iterable[Line]) -> Posting | None:
    """The posting under this key, if its entries are exactly these lines."""
    posting = Posting.objects.filter(key=key).first()
    return posting if posting and lines_of(posting) == merged(lines) else None


@transaction.atomic
def post(
    key: str, title: Message, lines: Iterable[Line], day: Day | None = None, reverses: Posting | None = None
) -> Posting:
    """All entries go in one statement, because PostgreSQL checks each statement for balance."""
    entries = merged(lines)
    if assets := _unbalanced(entries):
        raise InvariantBroken(f"posting {key} does not balance in {assets}")
    posting = Posting.objects.create(
        key=key,
        title=title.to_json(),
        day=day or day_of(timezone.now()),
        reverses=reverses,
        hash=digest(entries),
    )
    insert_rows(Entry, ("posting", *Line._fields), ((posting.pk, *line) for line in entries))
    return posting


def _opposite(posting: Posting) -> list[Line]:
    return [line._replace(amount=-line.amount) for line in lines_of(posting)]


def reverse(posting: Posting) -> Posting:
    title = Message("Reversal: %(what)s", what=Message.from_json(posting.title))
    return post(f"reversal:{posting.pk}", title, _opposite(posting), reverses=posting)


def faults() -> Iterator[Message]:
    for posting in Posting.objects.select_related("reverses").order_by("id"):
        lines = lines_of(posting)
        if _unbalanced(lines):
            yield Message("Posting %(key)s does not balance.", key=posting.key)
        if digest(lines) != posting.hash:
            yield Message("The entries of posting %(key)s do not match its hash.", key=posting.key)
        if posting.reverses and lines != _opposite(posting.reverses):
            yield Message("Posting %(key)s is not the opposite of the one it reverses.", key=posting.key)
