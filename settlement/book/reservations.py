"""What unfinished expiries have reserved, and what that leaves for each of them."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from django.db.models import Count, Max, QuerySet

from contracts.calendar import Calendar, deadlines_of
from contracts.models import Expiry
from settlement.book import balances, dates, persons, positions
from settlement.book.balances import NOTHING, RIALS, Held, Key
from settlement.models import Closing, Delivery, Entry, Judging, Posting, Run, Statement
from settlement.rules.book.claims import Claims
from settlement.rules.values import Cash, Holding, Pool
from tahvil.hashing import digest
from tahvil.money import divide
from tahvil.persian.dates import Day

State = Delivery.State
_UNITS = ":units"  # after an asset's name, for its physical units
_UNCLAIMED = Claims()


def posting_key(run: Run) -> str:
    return f"expiry:{run.facts['code']}:{run.pk}"


def final_day(expiry: Expiry, calendar: Calendar | None = None) -> Day:
    """The day of the expiry's last judging."""
    return dates.final_day(deadlines_of(expiry, None, calendar))


def binding() -> QuerySet[Judging]:
    """The latest judging of each expiry that is not final."""
    return Judging.objects.filter(pk__in=Delivery.objects.exclude(state=State.FINAL).values("judging"))


def _reserved(judging: Judging, clients: Collection[str] | None, day: Day | None) -> Counter[Key]:
    """Once its own day is over, a fixed result holds its whole net debit, fees and damages too."""
    found: Counter[Key] = Counter()
    rows = Run(pk=judging.run_id).reservations.all()
    for client, asset, amount, units in balances.of_clients(
        rows, clients, "client", "asset", "amount", "physical"
    ):
        found[client, asset] = amount
        if units:
            found[client, asset + _UNITS] = units
    if judging.last and day and day > judging.day:
        for client, debit in _debits(judging, clients).items():
            found[client, RIALS] = max(found[client, RIALS], debit)
    return found


def _debits(judging: Judging, clients: Collection[str] | None) -> dict[str, int]:
    paying = Run(pk=judging.run_id).results.filter(cash__lt=0)
    return {client: -cash for client, cash in balances.of_clients(paying, clients, "client", "cash")}


def reserved(clients: Collection[str] | None = None) -> Counter[Key]:
    """All that is reserved of each client's rials and holdings."""
    day, found = dates.last_closed(), Counter[Key]()
    for judging in binding():
        found.update(_reserved(judging, clients, day))
    return Counter({key: amount for key, amount in found.items() if not key[1].endswith(_UNITS)})


def committed(clients: Collection[str] | None = None, before: Day | None = None) -> Counter[str]:
    """The net debits of results that are fixed but not yet approved. Margin cannot use them."""
    fixed, found = binding().filter(last=True, delivery__state=State.NOTICED), Counter[str]()
    for judging in fixed.filter(day__lt=before) if before else fixed:
        found.update(_debits(judging, clients))
    return found


def version() -> str:
    """Changes whenever what a client has, or may use, could have."""
    last = Posting.objects.values_list("id", "hash").first()
    judged = list(Delivery.objects.exclude(judging=None).order_by("id").values_list("judging", "state"))
    stated = Statement.objects.filter(stands=True).aggregate(Count("upload"), Max("upload"))
    return digest([last, judged, stated, persons.shareholders()])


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
    per_unit = delivery.final_run.facts["terms"]["certificates_per_unit"]
    for client, asset, memo, amount in balances.of_clients(
        entries, clients, "code", "asset", "memo", "amount"
    ):
        held = book.get((client, asset), NOTHING)
        if memo == Entry.Memo.PHYSICAL:
            book[client, asset] = held._replace(physical=held.physical - amount // per_unit)
        else:
            book[client, asset] = held._replace(amount=held.amount - amount)


def at_close(day: Day, book: Mapping[Key, Held]) -> tuple[Mapping[Key, Held], Counter[Key]]:
    """The holdings that back a day's blocks, and what of them is reserved.

    A day that is closed again may find expiries judged, or even final, that still traded on it. Their blocks
    came first and were taken up into what they reserved, so the two must not be counted one upon the other.
    """
    taken, earlier = reserved(), list(Closing.objects.filter(day__day=day).order_by("id").only("at"))
    if not earlier:
        return book, taken
    since = Delivery.objects.filter(
        judging__run__created_at__gte=earlier[0].at, expiry__last_trading_day__gte=day
    )
    if not (judged := list(since.select_related("expiry", "judging", "final_run"))):
        return book, taken
    before, ending, symbols = dict(book), Counter[Key](), set[str]()
    for delivery in judged:
        assert delivery.judging
        own = _reserved(delivery.judging, None, None)
        if delivery.state == State.FINAL:
            _unpost(before, delivery, None)
        else:
            taken -= own
        if delivery.expiry.last_trading_day == day:
            ending += own
            symbols.update(delivery.expiry.series.values_list("symbol", flat=True))
    return before, taken + (ending - positions.pledged_at(earlier[-1].pk, symbols))


@dataclass(frozen=True)
class Purse:
    """The book as one expiry's judging sees it, for some clients."""

    book: Mapping[Key, Held]
    margin: Mapping[str, int]
    blocks: Mapping[Key, int]
    claims: Mapping[Key, Claims]
    shareholders: list[persons.Group]

    def _claims(self, key: Key) -> Claims:
        return self.claims.get(key, _UNCLAIMED)

    def cash(self, client: str, blocked_margin: int = 0, more: int = 0) -> Cash:
        """`blocked_margin` is a file's: the larger of it and the book's required margin is deducted."""
        balance = self.book.get((client, RIALS), NOTHING).amount + more
        margin = max(blocked_margin, self.margin.get(client, 0))
        free = max(balance - margin, 0)
        return Cash(client, balance, margin + free - self._claims((client, RIALS)).leave(free))

    def holding(self, client: str, asset: str, pledged: int = 0) -> Holding | None:
        """`pledged` is a file's: the larger of it and the book's blocks is deducted."""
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
            physical=self._claims((client, asset + _UNITS)).leave(held.physical),
            supervising_broker=held.supervising_broker,
            storage_fee=fee,
            pledged=amount - free,
        )

    def pools(self, assets: Iterable[str]) -> list[Pool]:
        found = []
        for group, asset in ((group, asset) for asset in assets for group in self.shareholders):
            keys = [(code, asset) for code in group]
            held = persons.certificates_of(group, asset, self.book) - sum(
                self.blocks.get(key, 0) for key in keys
            )
            found.append(Pool(group, asset, sum(map(self._claims, keys), Claims()).leave(held)))
        return found


def purse(delivery: Delivery, day: Day, clients: Collection[str]) -> Purse:
    """For a judging that falls due on `day`."""
    groups = persons.shareholders(clients)
    clients = {*clients, *(code for group in groups for code in group)}
    unposted, book = _posted_on(day, delivery), balances.read(clients)
    for other in unposted:
        _unpost(book, other, clients)
    rank = delivery.judging.rank if delivery.judging else None
    claims: dict[Key, Claims] = defaultdict(Claims)
    closed = dates.last_closed()
    for judging, today in [*((one, closed) for one in binding()), *((one.judging, None) for one in unposted)]:
        own, earlier = judging.delivery_id == delivery.pk, rank is None or judging.rank < rank
        for key, amount in _reserved(judging, clients, None if own else today).items():
            claims[key] += (
                Claims(own=amount) if own else Claims(earlier=amount) if earlier else Claims(later=amount)
            )
    within = positions.sources(also=[other.expiry_id for other in unposted])
    blocks = positions.pledged(clients, within, but_for=delivery.expiry_id)
    return Purse(book, positions.required(clients, within), blocks, claims, groups)


def reserve(delivery: Delivery, run: Run, day: Day, last: bool) -> None:
    """Put a run's reservations in force, in place of the expiry's earlier ones.

    `day` is the day on which the judging fell due. The caller holds the book's lock, and saves the delivery.
    """
    ranks = Judging.objects.aggregate(last=Max("rank", default=0))
    delivery.judging = delivery.judgings.create(
        run=run,
        rank=delivery.judging.rank if delivery.judging else ranks["last"] + 1,
        last=last,
        day=max(day, dates.last_closed() or day),
        last_posting=Posting.objects.aggregate(last=Max("id", default=0))["last"],
        unposted=[other.judging_id for other in _posted_on(day, delivery)],
    )


def blocked(within: positions.Sources | None = None) -> Counter[Key]:
    """What the banks and the depository should keep blocked: margin, and what backs covered calls."""
    within = within or positions.sources()
    margins = {(client, RIALS): amount for client, amount in positions.required(None, within).items()}
    return Counter({**margins, **positions.pledged(None, within)})
