"""The book as a day opens: with the day's statements, and less what expiries hold."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta

from django.db.models import Q, QuerySet

from contracts.calendar import Calendar
from contracts.models import Expiry
from settlement.book import (
    balances,
    breaks,
    calls,
    ledger,
    owed,
    persons,
    positions,
    reservations,
    statements,
)
from settlement.book.balances import NOTHING, RIALS, Held, Key
from settlement.book.ledger import Restatement
from settlement.day import days, storing
from settlement.files import kinds
from settlement.models import Closing, Delivery, Entry, Posting, Statement
from settlement.rules.book.pools import Shared
from settlement.rules.day.opening import Opening, Waiting
from settlement.rules.values import Holding, Pool
from tahvil.hashing import digest
from tahvil.persian.dates import Day


@dataclass(frozen=True)
class BookAtOpening:
    statements: list[Statement]  # they stand once the day is closed
    restated: Restatement
    opening: Opening
    holdings: list[Holding]  # `pledged` is what expiries hold of each
    awaiting: Counter[Key]  # the certificates that still back calls past their last day
    dropped: list[Statement] = field(
        default_factory=list
    )  # the day was closed on these before, and is not now

    @property
    def clients(self) -> set[str]:
        """Those who have an account today, whether or not they trade."""
        book = self.opening
        return {
            *(client for client, balance in book.balances.items() if balance < 0),
            *(row.client for row in book.waiting),
            *(lot.client for own in book.lots.values() for lot in own),
            *(code for one in book.handovers for code in (one.source, one.target)),
        }

    def of(self, clients: Collection[str]) -> Opening:
        own = {client: balance for client, balance in self.opening.balances.items() if client in clients}
        return replace(self.opening, balances=own)


def version(day: Day, previous: Closing | None) -> str:
    """Changes with anything that `read` gives, other than the day's own files."""
    stated = [(one.pk, one.last_batch, one.excluded) for one in statements.of_day(day)]
    return digest([reservations.version(), stated, positions.handovers(previous, day), persons.persons()])


def _restate(
    book: dict[Key, Held], keys: Collection[Key], coming: list[Statement], going: Sequence[Statement] = ()
) -> Restatement:
    """Bring `book` to what it would be if the coming statements stood."""
    restated = statements.restatement(keys, coming, book, going)
    for key, details in restated.details.items():
        book[key] = book.get(key, NOTHING).with_details(details)
    _add(book, restated.differences)
    return restated


def _add(book: dict[Key, Held], amounts: Mapping[Key, int], sign: int = 1) -> None:
    for key, amount in amounts.items():
        held = book.get(key, NOTHING)
        book[key] = held._replace(amount=held.amount + sign * amount)


def after_the_opening(day: Day) -> QuerySet[Entry]:
    """Return the entries that a day leaves out when it opens again: its clearing, and all since.

    What mends its opening stays in: its own statements, and earlier days that were closed again.
    """
    keys = [storing.posting_key(closing) for closing in Closing.objects.filter(day__day=day).only("id")]
    first = Posting.objects.filter(key__in=keys).order_by("id").values("id")[:1]
    mends = ledger.clearing(day__lt=day) | ledger.clearing(day=day) & Q(memo__in=ledger.STATED)
    since = Entry.objects.filter(posting__gte=first)
    return since.exclude(pk__in=since.filter(mends).values("pk"))


def _overdue(within: positions.Sources, day: Day) -> list[str]:
    calendar = Calendar()
    expiries = Expiry.objects.filter(pk__in={within.expiries[symbol] for symbol in within.waiting})
    late = {
        one.pk for one in expiries.select_related("product") if reservations.final_day(one, calendar) < day
    }
    return sorted(symbol for symbol in within.waiting if within.expiries[symbol] in late)


def _holdings(
    book: Mapping[Key, Held], taken: Counter[Key], groups: list[persons.Group]
) -> tuple[list[Holding], list[Pool]]:
    holdings = sorted(
        Holding(*key, held.amount, 0, held.supervising_broker, pledged=min(taken[key], held.amount))
        for key, held in book.items()
        if key[1] != RIALS and held.amount > 0
    )
    pools = [
        Pool(
            group,
            asset,
            persons.certificates_of(group, asset, book) - sum(taken[code, asset] for code in group),
        )
        for group in groups
        for asset in sorted({row.asset for row in holdings if row.client in group})
    ]
    return holdings, pools


def free_holdings(code: str) -> list[Holding]:
    """What one client could block: by the book and the open days' statements, less what expiries hold."""
    groups = persons.shareholders([code])
    codes = {code, *(other for group in groups for other in group)}
    coming = [
        one for day in days.open_days() for one in statements.of_day(day.day) if one.kind == kinds.HOLDINGS
    ]
    keys = {*balances.holdings(codes), *(key for one in coming for key in statements.figures(one, codes))}
    book, within = balances.read(codes), positions.sources()
    _restate(book, keys, coming)
    taken = reservations.reserved(codes) + positions.pledged(codes, within.only(within.waiting))
    taken += positions.pledged(codes - {code}, within.only(within.expiries.keys() - within.waiting))
    holdings, pools = _holdings(book, taken, groups)
    return [Shared(pools).cut(row) for row in holdings if row.client == code]


def _final_since(day: Day) -> list[int]:
    """Return the expiries whose results were posted after a day was first closed."""
    keys = set(
        after_the_opening(day)
        .filter(posting__key__startswith="expiry:")
        .values_list("posting__key", flat=True)
    )
    codes = {key.split(":")[1] for key in keys}
    return list(Delivery.objects.filter(expiry__code__in=codes).values_list("expiry", flat=True))


def read(day: Day, previous: Closing | None) -> BookAtOpening:
    """Read the book as a day opens, under the book's lock. A reopened day opens as it first did."""
    coming, going = statements.of_day(day), statements.dropped_from(day)
    book = balances.read()
    restated = _restate(
        book, {key for one in (*coming, *going) for key in statements.reach(one)}, coming, going
    )
    short = breaks.shortfalls(restated.found_breaks)
    committed = reservations.committed(before=day)
    committed.update(
        {client: amount for (client, asset), amount in (short + owed.withheld()).items() if asset == RIALS}
    )
    called, replaced = calls.due_times(), positions.replaced(previous) if previous else {}
    if old := Closing.objects.filter(day__day=day).first():
        _add(book, ledger.moved(after_the_opening(day)), -1)
        within = positions.sources(_final_since(day), until=day - timedelta(days=1))
        if first := old.inputs().opening:
            committed, called = Counter(first.committed), dict(first.called)
            if old.previous == previous:  # an exercise that was approved late has had this day's mark
                replaced = {symbol: list(own) for symbol, own in first.lots.items()}
    else:
        within = positions.sources()
    _add(book, {key: amount for key, amount in short.items() if key[1] != RIALS}, -1)
    expired = within.only(within.waiting)
    holdings, pools = _holdings(*reservations.at_close(day, book), persons.shareholders())
    opening = Opening(
        balances={client: held.amount for (client, asset), held in book.items() if asset == RIALS},
        committed=dict(committed),
        waiting=sorted(
            Waiting(client, *(getattr(line, name) for name in Waiting._fields[1:]))
            for client, lines in positions.held(None, expired).items()
            for line in lines
        ),
        overdue=_overdue(within, day),
        lots=replaced,
        handovers=positions.handovers(previous, day),
        persons=persons.persons(),
        pools=pools,
        called=called,
    )
    return BookAtOpening(coming, restated, opening, holdings, positions.pledged(None, expired), going)
