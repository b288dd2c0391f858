"""The one road for a client's money and assets: postings, then balances, then instructions."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from django.db import transaction
from django.db.models import CharField, Max, Q, QuerySet, Sum, Value
from django.db.models.functions import Cast, Concat

from settlement.book import (
    balances,
    batch_files,
    breaks,
    dates,
    defaults,
    findings,
    fund,
    instructions,
    owed,
    turnover,
)
from settlement.book.balances import NOTHING, RIALS, Held, Key
from settlement.book.instructions import Order
from settlement.models import Batch, ClearingLock, Closing, Entry, Instruction, Month, Posting, TradingDay
from settlement.rules.book import instructing
from settlement.rules.book.owing import Owing, clients_gains, levels
from settlement.rules.book.payments import DebtChange, payment
from settlement.rules.day.results import Finding
from settlement.rules.values import InvariantBroken, as_rows
from tahvil.database import insert_rows
from tahvil.hashing import digest, plain, sha256
from tahvil.message import Message
from tahvil.persian.dates import Day

Memo = Entry.Memo
CLIENT, BROKER, OUTSIDE = Entry.Party.CLIENT.value, Entry.Party.BROKER.value, Entry.Party.OUTSIDE.value
DEBTOR = Entry.Party.DEBTOR.value
STATED = frozenset({Memo.DEPOSIT.value, Memo.WITHDRAWAL.value})  # a statement found it done
NEVER_INSTRUCTED = STATED | {Memo.REPAID.value, Memo.OPENING.value}
OF_DEBTS = frozenset(map(str, (Memo.ADVANCE, Memo.REPAYMENT, Memo.REPAID, Memo.OPENING)))
OF_DEFAULTS = frozenset(map(str, (Memo.LOSS_MET, Memo.RECOVERED, Memo.LOSS_RETURNED)))
# Each fee on a trade, with its payee, in the order of `Month.fee_rates`. Rows name their fields so.
TRADING_FEES = {
    Memo.BROKER_FEE.value: BROKER,
    Memo.EXCHANGE_FEE.value: Entry.Party.EXCHANGE.value,
    Memo.REGULATOR_FEE.value: Entry.Party.REGULATOR.value,
}
NOT_PAYEES = (OUTSIDE, *fund.PARTIES)  # the parties that no instruction names
OPENING = "opening"  # the key of the first posting of a book that an upgrade opened
OWED_OPENING = "opening-owed"  # and of the one from which instructions are a difference
_PHYSICAL = Memo.PHYSICAL.value


class PostingLine(NamedTuple):
    party: str
    code: str
    asset: str
    memo: str
    amount: int


def merged(lines: Iterable[PostingLine]) -> list[PostingLine]:
    """Return one line for each party, asset and memo, in order, and none of zero."""
    sums: dict[tuple[str, str, str, str], int] = defaultdict(int)
    for party, code, asset, memo, amount in lines:
        if amount:
            sums[str(party), code, asset, str(memo)] += amount
    return sorted(as_rows(PostingLine, [(*key, amount) for key, amount in sums.items() if amount]))


def _unbalanced(lines: Iterable[PostingLine]) -> list[str]:
    sums: dict[str, int] = defaultdict(int)
    for line in lines:
        sums[line.asset] += line.amount
    return [asset for asset, amount in sums.items() if amount]


def lines_of(posting: Posting) -> list[PostingLine]:
    return sorted(map(PostingLine._make, posting.entries.order_by().values_list(*PostingLine._fields)))


def holding(key: str, lines: Iterable[PostingLine]) -> Posting | None:
    """Return the posting under this key, if its entries are exactly these and what statements brought."""
    posting = Posting.objects.filter(key=key).first()
    if posting and [line for line in lines_of(posting) if line.memo not in STATED] == merged(lines):
        return posting
    return None


def opposite(posting: Posting) -> list[PostingLine]:
    """Return the lines that undo a posting. Deposits and withdrawals really happened, so they stay."""
    return [line._replace(amount=-line.amount) for line in lines_of(posting) if line.memo not in STATED]


def moved(entries: QuerySet[Entry], clients: Collection[str] | None = None) -> Counter[Key]:
    """Return what these entries add to each client's balance."""
    own = entries.filter(party=CLIENT).exclude(memo=_PHYSICAL).order_by()
    sums = own.values_list("code", "asset").annotate(Sum("amount"))
    return Counter(
        {(code, asset): int(total) for code, asset, total in sums if clients is None or code in clients}
    )


def clearing(**trading_days: Day) -> Q:
    """Select the entries of these trading days' closings, and of their opposites, whenever they are dated."""
    closings = Closing.objects.filter(day__in=TradingDay.objects.filter(**trading_days)).order_by()
    keys = closings.values(key=Concat(Value("closing:"), Cast("id", CharField())))
    return Q(posting__key__in=keys) | Q(posting__reverses__key__in=keys)


def last_posting() -> int:
    """Return the id of the latest posting, or zero."""
    return int(Posting.objects.aggregate(last=Max("id", default=0))["last"])


def next_key(word: str) -> str:
    """Return an unused key, for a posting whose cause has no number of its own."""
    return f"{word}:{last_posting() + 1}"


@dataclass
class Restatement:
    """What the latest statements change in the book."""

    differences: dict[Key, int] = field(default_factory=dict)  # clients' own deposits and withdrawals
    floors: dict[str, int] = field(default_factory=dict)  # not read: a debit is sized by the last figure
    details: dict[Key, Held] = field(default_factory=dict)  # see `Held.with_details`
    found_breaks: dict[Key, breaks.Found] = field(default_factory=dict)  # those that are new or have changed
    refilled: set[Key] = field(default_factory=set)  # the accounts that no longer count as empty
    found: list[Finding] = field(default_factory=list)

    def lines(self) -> Iterator[PostingLine]:
        for (client, asset), amount in self.differences.items():
            memo = Memo.DEPOSIT.value if amount > 0 else Memo.WITHDRAWAL.value
            yield PostingLine(CLIENT, client, asset, memo, amount)
            yield PostingLine(OUTSIDE, "", asset, memo, -amount)


def record(
    key: str, title: Message, lines: Iterable[PostingLine], day: Day, reverses: Posting | None = None
) -> Posting:
    """Write a posting's entries, and nothing else. Anything but an upgrade does that through `change`.

    If the day's month is closed, the posting is dated on the first day that is open.
    """
    entries = merged(lines)
    if assets := _unbalanced(entries):
        raise InvariantBroken(f"posting {key} does not balance in {assets}")
    posting = Posting.objects.create(
        key=key,
        title=title.to_json(),
        day=Month.open_day(day),
        reverses=reverses,
        hash=sha256(plain(entries)),
    )
    if entries:  # in one statement, because PostgreSQL checks each statement for balance
        insert_rows(Entry, ("posting", *PostingLine._fields), map((posting.pk,).__add__, entries))
        turnover.keep(posting, entries)
    return posting


def debt_lines(changes: Iterable[DebtChange], as_memo: str = "") -> Iterator[PostingLine]:
    """Yield the entries of brokers' advances and repayments, or of debts of another kind."""
    for client, broker, amount in changes:
        memo = as_memo or (Memo.ADVANCE if amount > 0 else Memo.REPAYMENT)
        yield PostingLine(BROKER, broker, RIALS, memo, -amount)
        yield PostingLine(DEBTOR, client, RIALS, memo, amount)


def debts_of(cause: str, **filters: str) -> Counter[str]:
    """Sum the changes of each client's debt that the posting with this key led to, then or later."""
    own = Entry.objects.filter(posting__key__startswith=f"debts:{cause}:", party=DEBTOR, **filters)
    sums = own.order_by().values_list("code").annotate(Sum("amount"))
    return Counter({client: int(amount) for client, amount in sums})


def advances_of(cause: str) -> dict[str, int]:
    """Return, by client, what brokers advanced for the posting with this key."""
    # In format 2 an advance was only an instruction.
    lines = Instruction.objects.filter(batch__posting__key=cause, batch__repeats=None, kind=Memo.ADVANCE)
    return dict(debts_of(cause, memo=Memo.ADVANCE)) or {
        client: -amount for client, amount in lines.values_list("other", "amount")
    }


class Change:
    """Any number of postings, and then one round of instructions for what they leave owed. See `change`."""

    def __init__(self, title: Message, day: Day) -> None:
        self.title, self.day = title, day
        self.cause: Posting | None = None  # of the batches: the latest posting
        self.batches: list[Batch] = []
        self.also: set[str] = set()  # more clients whose debts and blocks are looked at
        self.blocked: Mapping[Key, int] | None = None  # all that should be blocked from now on
        self._owing: list[Owing] = []
        self._amounts: Counter[Key] = Counter()
        self._debts: Counter[str] = Counter()
        self._units: Counter[Key] = Counter()
        self._restated = Restatement()

    def post(
        self,
        key: str,
        title: Message,
        lines: Iterable[PostingLine],
        *,
        reverses: Posting | None = None,
        restated: Restatement | None = None,
    ) -> Posting:
        """Post balanced entries. Their rials become owed; `deliver` says who hands the assets to whom."""
        lines = [*lines, *(restated.lines() if restated else ())]
        self.cause = record(key, title, lines, self.day, reverses)
        payments: Counter[tuple[str, str]] = Counter()
        for party, code, asset, memo, amount in lines:
            if party == CLIENT and memo != _PHYSICAL:
                self._amounts[code, asset] += amount
            if party == DEBTOR:
                self._debts[code] += amount
            elif asset == RIALS and party not in NOT_PAYEES and memo not in NEVER_INSTRUCTED:
                payments[str(party), code] += amount
        self._owing += (payment(party, code, amount) for (party, code), amount in payments.items())
        if restated:
            self.note(restated)
        return self.cause

    def reverse(self, posting: Posting) -> Posting:
        """Post the opposite of a posting."""
        title = Message("Reversal: %(what)s", what=Message.from_json(posting.title))
        return self.post(f"reversal:{posting.pk}", title, opposite(posting), reverses=posting)

    def deliver(self, transfers: Iterable[Order], delivery: int = 0, prices: Mapping[str, int] = {}) -> None:
        """Owe the transfers of what was posted. Each giver's price is held back until they are done."""
        owing = [Owing(*order, delivery=delivery) for order in transfers]
        self._units.update(clients_gains(owing, physical=True))
        self._owing += owing
        for client, price in prices.items():
            self._owing += (
                payment(CLIENT, client, -price),
                payment(CLIENT, client, price)._replace(delivery=delivery),
            )

    def note(self, restated: Restatement) -> None:
        """Take in what statements say besides deposits and withdrawals."""
        self._restated = restated
        breaks.keep(restated.found_breaks, self.day)
        findings.note(restated.found)

    def _book(self, owing: list[Owing]) -> tuple[dict[Key, Held], dict[Key, Held]]:
        """Return the balances that are concerned, as stored and as the postings leave them."""
        restated = self._restated
        keys = {*self._amounts, *self._units, *restated.details, *restated.found_breaks, *restated.refilled}
        clients = {client for client, _ in keys} | owed.clients_of(owing) | self.also
        stored = balances.read(clients if self.blocked is None else None)
        book = stored | dict.fromkeys(keys.union(self.blocked or ()) - stored.keys(), NOTHING)
        for key, details in restated.details.items():
            book[key] = book[key].with_details(details)
        for key in restated.refilled:
            book[key] = book[key]._replace(failed_debits=0)
        for key, units in self._units.items():
            book[key] = book[key]._replace(physical=book[key].physical + units)
        for client, debt in self._debts.items():
            if held := book.get((client, RIALS)):
                book[client, RIALS] = held._replace(debt=held.debt + debt)
        for key, held in book.items():
            amount = held.amount + self._amounts.get(key, 0)
            to_block = held.to_block if self.blocked is None else self.blocked.get(key, 0)
            if amount != held.amount or to_block != held.to_block:
                book[key] = held._replace(amount=amount, to_block=to_block)
        return stored, book

    def _plan(self, book: dict[Key, Held], owing: list[Owing]) -> instructing.Plan:
        """Decide what goes now, once the defaulters' new losses and recoveries are posted."""
        situation = owed.situation(book, owing)
        plan = instructing.plan(situation)
        if not (steps := defaults.due(situation, plan)):
            return plan
        for step in steps:
            posting = record(
                next_key("default"), step.title, map(PostingLine._make, step.entries()), self.day
            )
            step.keep(posting)
            self.cause = self.cause or posting
        met = (payment(BROKER, step.default.broker.code, step.split.met) for step in steps)
        return instructing.plan(replace(situation, owing=[*owing, *met]))

    def _instruct(self, due: Day | None, repeats: Batch | None) -> None:
        owing = [*instructions.still_owed(), *self._owing]
        stored, book = self._book(owing)
        plan = self._plan(book, owing)
        if plan.lines or plan.debts:
            cause = self.cause or record(next_key("blocks"), self.title, (), self.day)
            self._post_debts(cause, plan.debts)
            self.batches = instructions.issue(cause, plan.lines, self.day, repeats)
            batch_files.doubt_if_lost(self.batches, min(self.day, due or self.day))
        owed.keep(plan.still_owed)
        for client, _, amount in plan.debts:
            held = book.get((client, RIALS), NOTHING)
            book[client, RIALS] = held._replace(debt=held.debt + amount)
        for key, more in levels(plan.lines).items():
            held = book.get(key, NOTHING)  # what is bought in one expiry and sold in another has no row
            book[key] = held._replace(blocked=held.blocked + more)
        balances.write({key: held for key, held in book.items() if held != stored.get(key, NOTHING)}, stored)

    def _post_debts(self, cause: Posting, changes: list[DebtChange]) -> None:
        """Post each broker's advances and repayments apart, so that the ledger says whose debt each is."""
        by_broker = defaultdict(list)
        for one in changes:
            by_broker[one.broker].append(one)
        first = last_posting() + 1
        for place, (broker, own) in enumerate(sorted(by_broker.items()), first):
            title = Message("Advances and repayments of broker %(broker)s", broker=broker)
            record(f"debts:{cause.key}:{place}", title, debt_lines(own), self.day)
        if changes:
            owed.change_debts(changes)


@contextmanager
def change(
    title: Message, day: Day | None = None, *, due: Day | None = None, repeats: Batch | None = None
) -> Iterator[Change]:
    """Change the book under its lock, and at the end instruct all that is owed and can go.

    `title` names the batches' cause if nothing is posted. `due` is the first day on which this could have
    been done, if it comes late. `repeats` is a batch whose lines have just failed.
    """
    with transaction.atomic():
        ClearingLock.take()
        made = Change(title, day or dates.today())
        yield made
        made._instruct(due, repeats)


def post(
    key: str,
    title: Message,
    lines: Iterable[PostingLine],
    day: Day | None = None,
    reverses: Posting | None = None,
    *,
    transfers: Sequence[Order] = (),
    restated: Restatement | None = None,
    blocked: Mapping[Key, int] | None = None,
    due: Day | None = None,
) -> Posting:
    """Make a `change` of one posting."""
    with change(title, day, due=due) as book:
        posting = book.post(key, title, lines, reverses=reverses, restated=restated)
        book.deliver(transfers)
        book.blocked = blocked
    return posting


def note_details(restated: Restatement) -> None:
    """Make a `change` for statements that change no amount, and so need no posting."""
    with change(Message("By the reported balance"), dates.statement_day()) as book:
        book.note(restated)


def reverse(
    posting: Posting,
    day: Day | None = None,
    *,
    transfers: Sequence[Order] = (),
    blocked: Mapping[Key, int] | None = None,
) -> Posting:
    """Make a `change` that only undoes a posting. `transfers` are those that the posting made."""
    with change(Message.from_json(posting.title), day, due=posting.day) as book:
        reversal = book.reverse(posting)
        book.deliver(order.opposite() for order in transfers)
        book.blocked = blocked
    return reversal


def faults(among: QuerySet[Posting] | None = None) -> Iterator[Message]:
    """Yield the faults of every posting, or of those `among` some."""
    postings = Posting.objects.all() if among is None else among
    for posting in postings.select_related("reverses").order_by("id"):
        lines = lines_of(posting)
        if _unbalanced(lines):
            yield Message("Posting %(key)s does not balance.", key=posting.key)
        if digest(lines) != posting.hash:
            yield Message("The entries of posting %(key)s do not match its hash.", key=posting.key)
        if posting.reverses and [one for one in lines if one.memo not in STATED] != opposite(
            posting.reverses
        ):
            yield Message("Posting %(key)s is not the opposite of the one it reverses.", key=posting.key)


from settlement.book.ledger import PostingLine as Line  # noqa: E402, F401 (released name)
