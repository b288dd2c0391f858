"""What unfinished expiries have reserved, and what that leaves for each of them."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace

from django.db.models import Count, Max, Q, QuerySet

from contracts.calendar import Calendar, deadlines_of
from contracts.models import Expiry
from settlement.book import balances, dates, judged, ledger, owed, persons, positions, restrictions
from settlement.book.balances import NOTHING, RIALS, Held, Key
from settlement.book.purse import UNITS
from settlement.book.purse import Purse as Purse
from settlement.models import Closing, Delivery, Entry, Judging, Posting, Run, Statement
from settlement.rules.book.claims import Claims
from tahvil.hashing import digest
from tahvil.message import Message
from tahvil.persian.dates import Day

State = Delivery.State


def posting_key(run: Run) -> str:
    return f"expiry:{run.expiry_code}:{run.pk}"


def final_day(expiry: Expiry, calendar: Calendar | None = None) -> Day:
    """The day of the expiry's last judging."""
    return dates.final_day(deadlines_of(expiry, None, calendar))


def binding() -> QuerySet[Judging]:
    """Return the latest judging of each expiry that has no result in the book."""
    posted = Q(state=State.FINAL) | Q(reversal__posted__isnull=False)
    return Judging.objects.filter(pk__in=Delivery.objects.exclude(posted).values("judging"))


def _book_day() -> Day | None:
    """Return the day of the latest close whose result stands."""
    closing = positions.posted_closing()
    return closing.day.day if closing else None


def _reserved(judging: Judging, clients: Collection[str] | None, day: Day | None) -> Counter[Key]:
    """Once its own day is over, a fixed result holds its whole net debit, fees and damages too."""
    found: Counter[Key] = Counter()
    rows = Run(pk=judging.run_id).reservations.all()
    for client, asset, amount, units in balances.of_clients(
        rows, clients, "client", "asset", "amount", "physical"
    ):
        found[client, asset] = amount
        if units:
            found[client, asset + UNITS] = units
    if judging.last and day and day > judging.day:
        for client, debit in _debits(judging, clients).items():
            found[client, RIALS] = max(found[client, RIALS], debit)
    return found


def _debits(judging: Judging, clients: Collection[str] | None) -> dict[str, int]:
    paying = Run(pk=judging.run_id).results.filter(cash__lt=0)
    return {client: -cash for client, cash in balances.of_clients(paying, clients, "client", "cash")}


def reserved(clients: Collection[str] | None = None) -> Counter[Key]:
    """All that is reserved of each client's rials and holdings."""
    judgings, found = list(binding()), Counter[Key]()
    day = _book_day() if judgings else None
    for judging in judgings:
        found.update(_reserved(judging, clients, day))
    return Counter({key: amount for key, amount in found.items() if not key[1].endswith(UNITS)})


def committed(clients: Collection[str] | None = None, before: Day | None = None) -> Counter[str]:
    """The net debits of results that are fixed but not yet approved. Margin cannot use them."""
    fixed, found = binding().filter(last=True, delivery__state=State.NOTICED), Counter[str]()
    for judging in fixed.filter(day__lt=before) if before else fixed:
        found.update(_debits(judging, clients))
    return found


def version() -> str:
    """Changes whenever what a client has, or may use, could have."""
    last = Posting.objects.values_list("id", "hash").first()
    steps = list(Delivery.objects.exclude(judging=None).order_by("id").values_list("judging", "state"))
    stated = Statement.objects.filter(stands=True).aggregate(Count("upload"), Max("upload"))
    return digest([last, steps, stated, persons.shareholders(), sorted(owed.unusable().items())])


def _posted_on(day: Day, but_for: Delivery) -> list[Delivery]:
    """Final expiries that were last judged on this day: what they brought in covers nothing else that day."""
    calendar = Calendar()
    near = Delivery.objects.filter(
        state=State.FINAL,
        judging__isnull=False,
        expiry__last_trading_day__range=(calendar.after(day, -20), day),
    )
    # A future waits for the options on it, and so comes after them even on their day.
    own = {
        "year": but_for.expiry.year,
        "month": but_for.expiry.month,
        "product__future": but_for.expiry.product_id,
    }
    near = near.exclude(expiry__in=Expiry.objects.filter(**own))
    others = near.exclude(pk=but_for.pk).select_related("expiry__product", "final_run", "judging")
    return [delivery for delivery in others if final_day(delivery.expiry, calendar) == day]


def _unpost(book: dict[Key, Held], delivery: Delivery, clients: Collection[str] | None) -> None:
    entries = Entry.objects.filter(posting__key=posting_key(delivery.final_run), party=Entry.Party.CLIENT)
    per_unit = delivery.final_run.terms.certificates_per_unit
    for client, asset, memo, amount in balances.of_clients(
        entries, clients, "code", "asset", "memo", "amount"
    ):
        held = book.get((client, asset), NOTHING)
        if memo == Entry.Memo.PHYSICAL:
            book[client, asset] = held._replace(physical=held.physical - amount // per_unit)
        else:
            book[client, asset] = held._replace(amount=held.amount - amount)


def at_close(day: Day, book: Mapping[Key, Held]) -> tuple[Mapping[Key, Held], Counter[Key]]:
    """Return the holdings that back a day's blocks, and what of them expiries hold.

    A day that is closed again goes by what they held at its earlier close. An expiry whose last day it was
    has since reserved more: that is added, less the blocks that its reservation took up.
    """
    if (earlier := Closing.objects.filter(day__day=day).first()) is None:
        within = positions.sources()
        return book, reserved() + positions.pledged(None, within.only(within.waiting))
    taken = Counter({(row.client, row.asset): row.pledged for row in earlier.inputs().holdings})
    for delivery in Delivery.objects.filter(expiry__last_trading_day=day, judging__isnull=False):
        assert delivery.judging
        symbols = set(delivery.expiry.series.values_list("symbol", flat=True))
        more = _reserved(delivery.judging, None, None) - positions.pledged_at(earlier.pk, symbols)
        taken = taken + more if earlier.at <= delivery.judging.run.created_at else taken | more
    return book, taken


def purse(delivery: Delivery, day: Day, clients: Collection[str] | None, second: bool = False) -> Purse:
    """Return the book as a judging that falls due on `day` sees it, for these clients or for all.

    A reversed expiry sees it as its first or its `second` judging did.
    """
    if (kept := judged.again(delivery, second)) is None:
        return _purse_now(delivery, day, clients)
    groups = [
        group for group in kept.shareholders if clients is None or any(code in clients for code in group)
    ]
    return replace(kept, shareholders=groups)


def _purse_now(delivery: Delivery, day: Day, clients: Collection[str] | None) -> Purse:
    groups = persons.shareholders(clients)
    if clients is not None:
        clients = {*clients, *(code for group in groups for code in group)}
    unposted, book = _posted_on(day, delivery), balances.read(clients)
    for other in unposted:
        _unpost(book, other, clients)
    for key, amount in owed.unusable(but_for={other.pk for other in unposted}).items():
        if key in book:
            book[key] = book[key]._replace(amount=book[key].amount - amount)
    rank = delivery.judging.rank if delivery.judging else None
    claims: dict[Key, Claims] = defaultdict(Claims)
    closed = _book_day()
    for judging, today in [*((one, closed) for one in binding()), *((one.judging, None) for one in unposted)]:
        own = judging.delivery_id == delivery.pk
        for key, amount in _reserved(judging, clients, None if own else today).items():
            if own:
                claims[key].own += amount
            elif rank is None or judging.rank < rank:
                claims[key].earlier += amount
            else:
                claims[key].later += amount
    within = positions.sources(also=[other.expiry_id for other in unposted])
    blocks = positions.pledged(clients, within, but_for=delivery.expiry_id)
    pooled = {code for group in groups for code in group}
    return Purse(
        book=book,
        margin=positions.required(clients, within),
        blocks=blocks,
        own_blocks=positions.pledged(pooled, within) - blocks if pooled else {},
        claims=dict(claims),
        shareholders=groups,
        undelivered=owed.undelivered(),
        frozen=restrictions.frozen(),
    )


def reserve(delivery: Delivery, run: Run, day: Day, last: bool) -> None:
    """Put a run's reservations in force, in place of the expiry's earlier ones, and have them blocked.

    `day` is the day on which the judging fell due. The judging keeps the figures that it used.
    """
    title = Message("Reservations of %(expiry)s", expiry=run.expiry_title)
    with ledger.change(title, dates.posting_day(day), due=day) as book:
        seen = purse(delivery, day, None, run.second_day)
        ranks = Judging.objects.aggregate(last=Max("rank", default=0))
        delivery.judging = delivery.judgings.create(
            run=run,
            rank=delivery.judging.rank if delivery.judging else ranks["last"] + 1,
            last=last,
            day=max(day, dates.last_closed() or day),
            last_posting=ledger.last_posting(),
            unposted=[other.judging_id for other in _posted_on(day, delivery)],
        )
        delivery.save(update_fields=["judging"])
        judged.keep(delivery.judging, seen)
        book.blocked = blocked()


def blocked(within: positions.Sources | None = None) -> Counter[Key]:
    """Return what the banks and the depository should keep blocked: margin, covered calls, reservations."""
    within = within or positions.sources()
    margins = {(client, RIALS): amount for client, amount in positions.required(None, within).items()}
    return Counter(margins) + positions.pledged(None, within) + reserved()
