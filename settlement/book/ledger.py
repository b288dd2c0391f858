"""The one road for a client's money and assets: a posting, then its balances, then its instructions."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from django.db import transaction

from settlement.book import balances, batch_files, dates, instructions
from settlement.book.balances import NOTHING, RIALS, Held, Key
from settlement.book.instructions import Order
from settlement.models import ClearingLock, Client, Entry, Posting
from settlement.rules.book.debts import debt_change
from settlement.rules.values import InvariantBroken, as_rows
from tahvil.database import insert_rows
from tahvil.hashing import digest, plain, sha256
from tahvil.message import Message
from tahvil.persian.dates import Day

Memo = Entry.Memo
CLIENT, BROKER, OUTSIDE = Entry.Party.CLIENT.value, Entry.Party.BROKER.value, Entry.Party.OUTSIDE.value
_DEPOSIT, _WITHDRAWAL = Memo.DEPOSIT.value, Memo.WITHDRAWAL.value
STATED = frozenset({_DEPOSIT, _WITHDRAWAL})  # a statement found it done: no instruction
OPENING = "opening"  # the key of the first posting of a book that an upgrade opened
_PHYSICAL, _REPAID = Memo.PHYSICAL.value, Memo.REPAID.value


class Line(NamedTuple):
    party: str
    code: str
    asset: str
    memo: str
    amount: int


def merged(lines: Iterable[Line]) -> list[Line]:
    """One line for each party, asset and memo, in order, and none of zero."""
    sums: dict[tuple[str, str, str, str], int] = defaultdict(int)
    for party, code, asset, memo, amount in lines:
        if amount:
            sums[str(party), code, asset, str(memo)] += amount
    return sorted(as_rows(Line, [(*key, amount) for key, amount in sums.items() if amount]))


def _unbalanced(lines: Iterable[Line]) -> list[str]:
    sums: dict[str, int] = defaultdict(int)
    for _, _, asset, _, amount in lines:
        sums[asset] += amount
    return [asset for asset, amount in sums.items() if amount]


def lines_of(posting: Posting) -> list[Line]:
    return sorted(map(Line._make, posting.entries.order_by().values_list(*Line._fields)))


def holding(key: str, lines: Iterable[Line]) -> Posting | None:
    """The posting under this key, if its entries are exactly these lines and what statements brought."""
    posting = Posting.objects.filter(key=key).first()
    if posting and [line for line in lines_of(posting) if line.memo not in STATED] == merged(lines):
        return posting
    return None


@dataclass
class Restatement:
    """How the book differs from the latest statements."""

    differences: dict[Key, int] = field(default_factory=dict)
    floors: dict[str, int] = field(default_factory=dict)  # each client's overdraft, or zero
    details: dict[Key, Held] = field(default_factory=dict)  # for their last four fields

    def lines(self) -> Iterator[Line]:
        for (client, asset), amount in self.differences.items():
            memo = _DEPOSIT if amount > 0 else _WITHDRAWAL
            yield Line(CLIENT, client, asset, memo, amount)
            yield Line(OUTSIDE, "", asset, memo, -amount)


def post(
    key: str,
    title: Message,
    lines: Iterable[Line],
    day: Day | None = None,
    reverses: Posting | None = None,
    *,
    transfers: Sequence[Order] = (),
    restated: Restatement | None = None,
    blocked: Mapping[Key, int] | None = None,
    due: Day | None = None,
) -> Posting:
    """Post balanced entries, move the balances, and issue the instructions that carry them out.

    `transfers` say who gives the assets to whom. `blocked` is all that should be blocked from now on.
    `due` is the first day on which this could have been posted, if it comes late.
    """
    restated = restated or Restatement()
    entries = merged([*lines, *restated.lines()])
    if assets := _unbalanced(entries):
        raise InvariantBroken(f"posting {key} does not balance in {assets}")
    fingerprint = sha256(plain(entries))
    with transaction.atomic():
        ClearingLock.take()
        posting = Posting.objects.create(
            key=key, title=title.to_json(), day=day or dates.today(), reverses=reverses, hash=fingerprint
        )
        # In one statement, because PostgreSQL checks each statement for balance.
        insert_rows(Entry, ("posting", *Line._fields), map((posting.pk,).__add__, entries))
        orders = _carry_out(entries, transfers, restated, blocked)
        if reverses:
            orders = instructions.cancel_against(reverses, orders)
        batches = instructions.issue(posting, orders, posting.day)
        batch_files.doubt_if_lost(batches, min(posting.day, due or posting.day))
    return posting


def note_details(restated: Restatement) -> None:
    """For statements that change no amount, and so need no posting."""
    _carry_out([], (), restated, None)


def _carry_out(
    entries: Sequence[Line],
    transfers: Sequence[Order],
    restated: Restatement,
    blocked: Mapping[Key, int] | None,
) -> list[Order]:
    """Write the balances, and return the instructions."""
    stated: dict[Key, int] = defaultdict(int)
    moved: dict[Key, int] = defaultdict(int)
    repaid: dict[Key, int] = defaultdict(int)
    fees: dict[Key, int] = defaultdict(int)
    for party, code, asset, memo, amount in entries:
        if party == CLIENT and memo != _PHYSICAL:
            (stated if memo in STATED else repaid if memo == _REPAID else moved)[code, asset] += amount
        elif party not in (CLIENT, OUTSIDE):
            fees[party, code] += amount
    units = instructions.effect(transfers).physical
    touched = {*stated, *moved, *repaid, *units, *restated.details, *(blocked or ())}
    before = balances.read(None if blocked is not None else {client for client, _ in touched})
    after: dict[Key, Held] = {}
    orders: list[Order] = []
    for key in sorted(
        touched | {key for key, held in before.items() if held.blocked and blocked is not None}
    ):
        client, asset = key
        was = before.get(key, NOTHING)
        brought, gained, paid_back = stated.get(key, 0), moved.get(key, 0), repaid.get(key, 0)
        amount, debt = was.amount + brought + gained + paid_back, was.debt - paid_back
        if asset == RIALS:
            floor = restated.floors.get(client, min(was.outside, 0) + min(brought, 0))
            change = debt_change(held=amount + debt, debt=debt, floor=floor)
            debt += change
            orders += _payments(client, gained, change)
        block = was.blocked if blocked is None else max(min(blocked.get(key, 0), amount + debt), 0)
        if block != was.blocked:
            kind = "block" if block > was.blocked else "release"
            orders.append(Order(kind, CLIENT, client, "", asset, abs(block - was.blocked)))
        _, _, _, physical, *details = restated.details.get(key, was)
        if (now := Held(amount, debt, block, physical + units.get(key, 0), *details)) != was:  # type: ignore[arg-type]
            after[key] = now
    balances.write(after, before)
    orders += (
        Order("payment", party, code, "", RIALS, amount) for (party, code), amount in fees.items() if amount
    )
    # A release comes first, since it frees what the same batch moves; a block, last.
    places = {"release": 0, "repayment": 2, "block": 3}
    return sorted(_with_brokers([*orders, *transfers]), key=lambda order: places.get(order.kind, 1))


def _payments(client: str, moved: int, debt_changed: int) -> Iterator[Order]:
    advance = max(debt_changed, 0)
    if moved + advance:
        yield Order("payment", CLIENT, client, "", RIALS, moved + advance)
    if advance:
        yield Order("advance", BROKER, "", client, RIALS, -advance)
    elif debt_changed:
        yield Order("repayment", CLIENT, client, "", RIALS, debt_changed)


def _with_brokers(orders: list[Order]) -> Iterator[Order]:
    debtors = {one.other or one.code for one in orders if one.kind in ("advance", "repayment")}
    brokers = dict(balances.of_clients(Client.objects.all(), debtors, "code", "broker__code"))
    for order in orders:
        if order.kind == "advance":
            yield order._replace(code=brokers.get(order.other, ""))
        elif order.kind == "repayment":
            yield order._replace(other=brokers.get(order.code, ""))
        else:
            yield order


def opposite(posting: Posting) -> list[Line]:
    return [line._replace(amount=-line.amount) for line in lines_of(posting)]


def reverse(
    posting: Posting,
    day: Day | None = None,
    *,
    transfers: Sequence[Order] = (),
    blocked: Mapping[Key, int] | None = None,
) -> Posting:
    """Post the opposite, with counter-instructions. `transfers` are those that the posting made."""
    title = Message("Reversal: %(what)s", what=Message.from_json(posting.title))
    undone = [order.opposite() for order in transfers]
    return post(
        f"reversal:{posting.pk}",
        title,
        opposite(posting),
        day,
        posting,
        transfers=undone,
        blocked=blocked,
        due=posting.day,
    )


def faults() -> Iterator[Message]:
    for posting in Posting.objects.select_related("reverses").order_by("id"):
        lines = lines_of(posting)
        if _unbalanced(lines):
            yield Message("Posting %(key)s does not balance.", key=posting.key)
        if digest(lines) != posting.hash:
            yield Message("The entries of posting %(key)s do not match its hash.", key=posting.key)
        if posting.reverses and lines != opposite(posting.reverses):
            yield Message("Posting %(key)s is not the opposite of the one it reverses.", key=posting.key)
