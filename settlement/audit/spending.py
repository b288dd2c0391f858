"""Walk the ledger, posting by posting, and check that nothing was reserved, paid or delivered twice."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from django.db.models import F

from settlement.audit.book import BALANCES, opening, posting_id
from settlement.audit.scope import Scope, Walked
from settlement.book import ledger, reservations
from settlement.book.balances import RIALS, Key
from settlement.day import opening as day_opening
from settlement.day import storing
from settlement.models import Entry, JudgedFigures, Judging, Posting, Run, SeriesDay
from settlement.rules.expiry import records
from settlement.rules.expiry.reservations import Reserved, reserved_by
from settlement.rules.expiry.settle import settle
from settlement.rules.values import LONG
from tahvil.message import Message, listing


def _moved(posting: Posting) -> Counter[Key]:
    moved: Counter[Key] = Counter()
    for party, code, asset, memo, amount in ledger.lines_of(posting):
        if party == ledger.CLIENT and memo != Entry.Memo.PHYSICAL:
            moved[code, asset] += amount
    return moved


def _reserved(run: Run) -> Counter[Key]:
    rows = run.reservations.values_list("client", "asset", "amount")
    return Counter({(client, asset): amount for client, asset, amount in rows})


def _marks_to_come(run: Run) -> Counter[Key]:
    """A future is judged as marked to its final price, even if its last day was marked to another."""
    marks = Counter[Key]()
    marked = SeriesDay.objects.filter(
        symbol__in=list(run.series), source=SeriesDay.Source.FINAL, closing__at__lte=run.created_at
    ).last()
    if marked and marked.price and (change := (run.reference_price - marked.price) * run.terms.size):
        for result in run.results.all():
            for stake in result.account.stakes:
                marks[result.client, RIALS] += change * stake.position * (1 if stake.side == LONG else -1)
    return marks


class _Walk:
    """The book as it stood after each posting."""

    def __init__(self, scope: Scope) -> None:
        start = scope.since.walked
        self.book: Counter[Key] = scope.before(BALANCES)
        self.judgings = {one.pk: one for one in Judging.objects.select_related("run")}
        finals = scope.finals().select_related("run")
        self.finals = {reservations.posting_key(one.run): one.run for one in finals}
        # Each delivery's judging: `released` while its result stands.
        self.binding = {delivery: self.judgings[pk] for delivery, pk in start.binding.items()}
        self.released = {delivery: self.judgings[pk] for delivery, pk in start.released.items()}
        self.made_again = {  # on the figures of an earlier judging, which the walk has checked
            one.pk for one in JudgedFigures.objects.filter(at__lt=F("judging__run__created_at")).only("pk")
        }
        self.replaced = set(start.replaced)  # the deliveries whose first result has been undone

    def walked(self) -> Walked:
        return Walked(
            binding={delivery: judging.pk for delivery, judging in self.binding.items()},
            released={delivery: judging.pk for delivery, judging in self.released.items()},
            replaced=sorted(self.replaced),
        )

    def post(self, posting: Posting, checked: bool) -> Iterator[Message]:
        moved = _moved(posting)
        self.book.update(moved)
        if run := self.finals.get(posting.key):
            if judging := self.binding.pop(run.delivery_id, None):
                self.released[run.delivery_id] = judging
            short = sorted(
                {key[0] for key, count in moved.items() if key[1] != RIALS and max(count, self.book[key]) < 0}
            )
            if checked and short and run.delivery_id not in self.replaced:
                yield Message(
                    "%(run)s delivered what these clients did not hold: %(clients)s.",
                    run=str(run),
                    clients=listing(short),
                )
            if checked and (judging is None or judging.run_id != run.pk):
                yield Message("%(run)s became final with nothing reserved for it.", run=str(run))
        elif (
            posting.reverses
            and (run := self.finals.get(posting.reverses.key))
            and run.delivery_id in self.released
        ):
            self.binding[run.delivery_id] = self.released.pop(run.delivery_id)
            self.replaced.add(run.delivery_id)

    def judge(self, judging: Judging) -> Iterator[Message]:
        run, stands = judging.run, judging.delivery_id in self.released
        (self.released if stands else self.binding)[judging.delivery_id] = judging
        if (stored := run.intact_inputs()) is None:
            yield Message("The stored inputs of %(run)s do not match their hash.", run=str(run))
            return
        inputs = records.inputs_from_json(stored)
        if sorted(run.reservations.values_list(*Reserved._fields)) != sorted(
            reserved_by(inputs, settle(inputs))
        ):
            yield Message(
                "The reservations of %(run)s are not what its covered contracts need.", run=str(run)
            )
        if judging.last_posting is None or stands or judging.pk in self.made_again:
            return
        left, others = Counter(self.book), list(self.binding.values())
        for other in (self.judgings[pk] for pk in judging.unposted):  # posted together with this one
            left.subtract(_moved(Posting.objects.get(key=reservations.posting_key(other.run))))
            others.append(other)
        for other in others:
            if other.rank < judging.rank:
                left.subtract(_reserved(other.run))
        left.update(_marks_to_come(run))
        if over := sorted({key[0] for key, amount in _reserved(run).items() if amount > max(left[key], 0)}):
            yield Message(
                "%(run)s reserved what these clients did not have, or what another expiry had reserved: "
                "%(clients)s.",
                run=str(run),
                clients=listing(over),
            )


def faults(scope: Scope | None = None) -> Iterator[Message]:
    scope = scope or Scope()
    walk, after, first = _Walk(scope), defaultdict(list), opening()
    upgraded = posting_id(ledger.OWED_OPENING)
    for judging in walk.judgings.values():
        if judging.pk > scope.since.judging:
            after[first if judging.last_posting is None else judging.last_posting].append(judging)
    closings = {storing.posting_key(closing): closing for closing in scope.closings().select_related("day")}
    for judging in after[scope.since.posting]:
        yield from walk.judge(judging)
    for posting in scope.postings().select_related("reverses"):
        yield from walk.post(posting, checked=posting.pk > first)
        if posting.pk > first and (closing := closings.get(posting.key)):
            accounts, book = closing.accounts.values_list("client", "balance"), walk.book
            if (
                posting.pk > upgraded
                and closing.day.closings.filter(pk__lt=closing.pk, move_in=None).exists()
            ):
                book = Counter(book)  # closed again, it opened as it first did
                since = day_opening.after_the_opening(closing.day.day).filter(posting__lt=posting.pk)
                book.subtract(ledger.moved(since))
            if wrong := sorted(client for client, balance in accounts if balance != book[client, RIALS]):
                yield Message(
                    "%(day)s closed on balances that were not the book's: %(clients)s.",
                    day=closing.day.day,
                    clients=listing(wrong),
                )
        for judging in after[posting.pk]:
            yield from walk.judge(judging)
    scope.reached.walked = walk.walked()
