"""A client's or a broker's statement for any period, read from the ledger alone."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from django.db.models import Max, Q, QuerySet, Sum

from settlement.book import fund, transfers
from settlement.book.ledger import OF_DEBTS, OF_DEFAULTS
from settlement.models import Broker, Client, Entry, PositionTransfer, Posting
from tahvil.message import Message
from tahvil.persian.dates import Day
from tahvil.persian.periods import Period

RIALS = Entry.RIALS
CASH, HOLDING, PHYSICAL, CLIENTS, OWN = "cash", "holding", "physical", "clients", "own"
DEBT, ADVANCES = "debt", "advances"  # one debt, as its client and as its broker see it
DEPOSIT, SHARE, DEFAULT = "deposit", "share", "default"  # a broker's, where there is a guarantee fund
MOVED_IN, MOVED_OUT = "moved_in", "moved_out"  # beside the ledger's own memos
_FIRST = ("deposit", "withdrawal", "repaid", "premium", "value", "vat", "cash_settlement", "damages", "mark")
_ENTRY_ORDER = {memo: place for place, memo in enumerate(_FIRST)}


class Change(NamedTuple):
    day: Day
    posting: int  # 0 for a client's move between brokers, which posts nothing
    title: Message
    memo: str
    amount: int
    after: int = 0  # for such a move, the posting that it follows


class StatementLine(NamedTuple):
    change: Change
    balance: int  # after it


@dataclass
class StatementAccount:
    """One running balance: rials, or one asset in certificates."""

    kind: str
    asset: str = RIALS
    opening: int = 0
    lines: list[StatementLine] = field(default_factory=list)

    @property
    def closing(self) -> int:
        return self.lines[-1].balance if self.lines else self.opening

    @property
    def credits(self) -> int:
        return sum(max(line.change.amount, 0) for line in self.lines)

    @property
    def debits(self) -> int:
        return sum(max(-line.change.amount, 0) for line in self.lines)


class ClientLine(NamedTuple):
    """One client's rials, on its broker's statement."""

    code: str
    name: str
    opening: int
    credits: int
    debits: int

    @property
    def closing(self) -> int:
        return self.opening + self.credits - self.debits


@dataclass(frozen=True)
class Statement:
    broker: Broker
    client: Client | None
    period: Period
    accounts: list[StatementAccount]
    clients: list[ClientLine] = field(default_factory=list)
    for_broker: bool = False  # a client's, cut down to its time with `broker`
    debts: StatementAccount | None = None  # brokers' advances, and their repayment, if there are any

    @property
    def below_zero(self) -> int:
        """What its clients owe at the end, to the broker or as overdrafts."""
        return sum(max(-line.closing, 0) for line in self.clients)


class Move(NamedTuple):
    """A client's change of broker, and where it falls in the ledger."""

    day: Day
    left: int
    joined: int
    last_posting: int = 0  # that day's postings up to this one came before it

    def follows(self, day: Day, posting: int) -> bool:
        """Whether it came after this posting, which so stays with the broker that the client left."""
        return (day, posting) <= (self.day, self.last_posting)


def moves(clients: Q) -> dict[str, list[Move]]:
    """By client code and in order, the approved moves that match."""
    whole = PositionTransfer.objects.filter(clients, state=PositionTransfer.State.APPROVED, target=None)
    rows = whole.order_by("day", "last_posting", "id").values_list(
        "source__code", "day", "from_broker", "to_broker", "last_posting"
    )
    found = defaultdict(list)
    for code, day, left, joined, last_posting in rows:
        found[code].append(Move(day, left, joined, last_posting))
    return found


def broker_at(own: Sequence[Move], day: Day, posting: int) -> int:
    """The id of the broker that a client had at a posting. `own` are its moves, of which it has some."""
    return next((move.left for move in own if move.follows(day, posting)), own[-1].joined)


class _Ledger:
    """The entries up to the period's end, as the ledger stood at one moment."""

    def __init__(self, period: Period) -> None:
        newest = Posting.objects.aggregate(last=Max("id", default=0))["last"]
        self.period = period
        self.entries = Entry.objects.filter(posting__lte=newest, posting__day__lte=period.last).order_by()
        self.before = Q(posting__day__lt=period.first)

    def changes(self, entries: QuerySet[Entry]) -> list[Change]:
        """The entries' sum for each posting and memo."""
        sums = list(entries.values_list("posting", "memo").annotate(Sum("amount")))
        ids = [posting for posting, _, _ in sums] or [0]
        postings = Posting.objects.filter(pk__range=(min(ids), max(ids))).values_list("pk", "day", "title")
        known = {pk: (day, title) for pk, day, title in postings}
        return [
            Change(known[pk][0], pk, title_of(known[pk][1]), memo, int(amount))
            for pk, memo, amount in sums
            if amount
        ]

    def account(
        self, kind: str, asset: str, entries: QuerySet[Entry], more: Iterable[Change] = ()
    ) -> StatementAccount:
        opening = int(entries.filter(self.before).aggregate(sum=Sum("amount", default=0))["sum"])
        account = StatementAccount(kind, asset, opening)
        for change in sorted([*self.changes(entries.exclude(self.before)), *more], key=_in_order):
            if change.day < self.period.first:
                account.opening += change.amount
            else:
                account.lines.append(StatementLine(change, account.closing + change.amount))
        return account


def title_of(stored: dict[str, Any]) -> Message:
    """A posting's title, without the name of a file of staff's."""
    title = Message.from_json(stored)
    return Message("By the reported balance") if "file" in title.values else title


def _in_order(change: Change) -> tuple[Day, int, bool, int, str]:
    """Within a posting, what the bank reported comes first, since the day opened with it. Fees come last."""
    rank = _ENTRY_ORDER.get(change.memo, len(_ENTRY_ORDER))
    return change.day, change.posting or change.after, not change.posting, rank, change.memo


def of_client(client: Client, period: Period) -> Statement:
    """Its rials, then each asset that it held or moved. It names the client's broker at the period's end."""
    later = [move for move in moves(Q(source=client))[client.code] if move.day > period.last]
    broker = Broker.objects.get(pk=later[0].left) if later else client.broker
    ledger = _Ledger(period)
    accounts = _accounts(ledger, client, ledger.account)
    return Statement(broker, client, period, accounts, debts=_debts(ledger, client, None))


def for_its_broker(client: Client, period: Period, broker: Broker | None = None) -> Statement:
    """A client's statement as its present broker, or an earlier one, may see it: for its time there alone."""
    broker, ledger = broker or client.broker, _Ledger(period)
    own = moves(Q(source=client))[client.code]

    def while_with(kind: str, asset: str, entries: QuerySet[Entry]) -> StatementAccount:
        changes = _while_with(broker, client.code, own, ledger.changes(entries), period.last)
        return ledger.account(kind, asset, entries.none(), changes)

    accounts = _accounts(ledger, client, while_with if own else ledger.account)
    return Statement(broker, client, period, accounts, for_broker=True, debts=_debts(ledger, client, broker))


def _accounts(
    ledger: _Ledger, client: Client, account: Callable[[str, str, QuerySet[Entry]], StatementAccount]
) -> list[StatementAccount]:
    own = ledger.entries.filter(party=Entry.Party.CLIENT, code=client.code)
    accounts = [account(CASH, RIALS, own.filter(asset=RIALS))]
    physical = Q(memo=Entry.Memo.PHYSICAL)
    for asset in sorted(own.exclude(asset=RIALS).values_list("asset", flat=True).distinct()):
        held = account(HOLDING, asset, own.filter(~physical, asset=asset))
        lodged = account(PHYSICAL, asset, own.filter(physical, asset=asset))
        accounts += [held] * bool(held.opening or held.lines) + [lodged] * bool(lodged.lines)
    return accounts


def of_broker(broker: Broker, period: Period) -> Statement:
    """Its clients' rials together and one by one, and its own fees."""
    ledger = _Ledger(period)
    cash = ledger.entries.filter(party=Entry.Party.CLIENT, asset=RIALS)
    came_or_went = {
        code: own
        for code, own in moves(Q()).items()
        if any(broker.pk in (move.left, move.joined) for move in own)
    }
    steady = cash.filter(code__in=broker.clients.exclude(code__in=came_or_went).values("code"))
    moved = {
        code: list(_while_with(broker, code, own, ledger.changes(cash.filter(code=code)), period.last))
        for code, own in came_or_went.items()
    }
    its_own = ledger.entries.filter(code=broker.code, asset=RIALS)
    fees = its_own.filter(party=Entry.Party.BROKER).exclude(memo__in=OF_DEBTS | OF_DEFAULTS)
    accounts = [
        ledger.account(CLIENTS, RIALS, steady, (change for own in moved.values() for change in own)),
        ledger.account(OWN, RIALS, fees),
    ]
    if fund.is_set_up() or broker.suspensions.exists():
        accounts += _with_the_fund(ledger, its_own)
    clients = _by_client(broker, ledger, steady, moved)
    return Statement(broker, None, period, accounts, clients, debts=_debts(ledger, None, broker))


def _with_the_fund(ledger: _Ledger, its_own: QuerySet[Entry]) -> list[StatementAccount]:
    """Return a broker's deposit, its share and what was paid for it in a default, where it has any."""
    accounts = (
        ledger.account(DEPOSIT, RIALS, its_own.filter(party=fund.DEPOSIT)),
        ledger.account(SHARE, RIALS, its_own.filter(party=fund.SHARE)),
        ledger.account(DEFAULT, RIALS, its_own.filter(party=Entry.Party.BROKER, memo__in=OF_DEFAULTS)),
    )
    return [one for one in accounts if one.opening or one.lines]


def _debts(ledger: _Ledger, client: Client | None, broker: Broker | None) -> StatementAccount | None:
    """What a client owes its brokers, or one of them; or what all its clients owe a broker.

    A debt is below zero. It is with the broker that its posting charged, wherever the client is by then.
    """
    entries = ledger.entries.filter(party=Entry.Party.DEBTOR).order_by("posting__day", "id")
    if client:
        entries = entries.filter(code=client.code)
    if broker:
        charged = Entry.objects.filter(party=Entry.Party.BROKER, code=broker.code, memo__in=OF_DEBTS)
        entries = entries.filter(posting__in=charged.values("posting"))
    account = StatementAccount(DEBT if client else ADVANCES)
    for day, posting, code, memo, amount in entries.values_list(
        "posting__day", "posting", "code", "memo", "amount"
    ):
        if broker and memo == Entry.Memo.OPENING and _broker_of(code, day, posting) != broker.pk:
            continue  # an upgrade opens all brokers' debts in one posting
        if day < ledger.period.first:
            account.opening -= amount
        else:
            change = Change(day, posting, Message("Client %(client)s", client=code), memo, -amount)
            account.lines.append(StatementLine(change, account.closing - amount))
    return account if account.opening or account.lines else None


def _broker_of(code: str, day: Day, posting: int) -> int:
    own = moves(Q(source__code=code))[code]
    return broker_at(own, day, posting) if own else Client.objects.get(code=code).broker_id


def _while_with(
    broker: Broker, code: str, own: list[Move], changes: list[Change], last: Day
) -> Iterator[Change]:
    """A client's changes while it was the broker's, and its balance as it came and as it left."""
    yield from (one for one in changes if broker_at(own, one.day, one.posting) == broker.pk)
    for move in own:
        balance = sum(one.amount for one in changes if move.follows(one.day, one.posting))
        if move.day <= last and balance:
            title = Message("Client %(client)s changed broker", client=code)
            if move.joined == broker.pk:
                yield Change(move.day, 0, title, MOVED_IN, balance, move.last_posting)
            elif move.left == broker.pk:
                yield Change(move.day, 0, title, MOVED_OUT, -balance, move.last_posting)


def _by_client(
    broker: Broker, ledger: _Ledger, steady: QuerySet[Entry], moved: dict[str, list[Change]]
) -> list[ClientLine]:
    sums = steady.values_list("code").annotate(
        opening=Sum("amount", filter=ledger.before, default=0),
        credits=Sum("amount", filter=~ledger.before & Q(amount__gt=0), default=0),
        debits=-Sum("amount", filter=~ledger.before & Q(amount__lt=0), default=0),
    )
    figures = {code: tuple(map(int, amounts)) for code, *amounts in sums}
    for code, changes in moved.items():
        within = [change.amount for change in changes if change.day >= ledger.period.first]
        figures[code] = (
            sum(change.amount for change in changes) - sum(within),
            sum(max(amount, 0) for amount in within),
            sum(max(-amount, 0) for amount in within),
        )
    names = dict(Client.objects.filter(Q(broker=broker) | Q(code__in=moved)).values_list("code", "name"))
    return [
        ClientLine(code=code, name=names[code], opening=opening, credits=credits, debits=debits)
        for code, (opening, credits, debits) in sorted(figures.items())
        if opening or credits or debits
    ]


def postings(
    statement: Statement, only: int | None = None
) -> Iterator[tuple[Posting, dict[str, dict[str, int]]]]:
    """Each posting on a statement, or `only` one, with the rials that it moved, by client and then memo."""
    broker, client, period = statement.broker, statement.client, statement.period
    found = Posting.objects.filter(day__range=(period.first, period.last)).order_by("day", "id")
    entries = Entry.objects.filter(party=Entry.Party.CLIENT).order_by("id")
    if client:
        found = found.filter(pk__in={line.change.posting for one in statement.accounts for line in one.lines})
        entries, moved = entries.filter(code=client.code), {}
    else:
        entries, moved = entries.filter(code__in=transfers.ever_with(broker).values("code")), moves(Q())
    for posting in found.filter(pk=only) if only else found:
        cash: dict[str, dict[str, int]] = defaultdict(dict)
        for code, asset, memo, amount in entries.filter(posting=posting).values_list(
            "code", "asset", "memo", "amount"
        ):
            if code not in moved or broker_at(moved[code], posting.day, posting.pk) == broker.pk:
                cash[code] |= {memo: amount} if asset == RIALS else {}
        yield posting, cash


from settlement.selfservice.period_statements import StatementAccount as Account  # noqa: E402, F401 (released name)
from settlement.selfservice.period_statements import StatementLine as Line  # noqa: E402, F401 (released name)
