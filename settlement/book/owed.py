"""What is still owed: posted, less carried out, less in flight. A batch instructs it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping

from django.db.models import F, QuerySet

from settlement.book import balances, breaks, fund, instructions, restrictions, switches
from settlement.book.balances import NOTHING, RIALS, Held, Key
from settlement.book.instructions import Kind, State
from settlement.models import Balance, Batch, Client, Debt, Instruction, OwingRow, Reversal
from settlement.rules.book import blocks
from settlement.rules.book.deliveries import THESE
from settlement.rules.book.owing import CLIENT, DELIVERIES, LEVELS, Owing, clients_gains, levels, netted
from settlement.rules.book.payments import DebtChange
from settlement.rules.book.situation import BankAccount, Situation
from tahvil.database import Among, insert_rows
from tahvil.shadow.models import Shadow

MOST_FAILED_DEBITS = 2  # then the account counts as empty, until its next statement


def keep(owing: Iterable[Owing]) -> None:
    """Store all that is still owed, after the batches that go with it have been issued."""
    rows = list(owing)
    if any(one.awaits == THESE for one in rows):
        last = instructions.last_batch()
        rows = [one._replace(awaits=last) if one.awaits == THESE else one for one in rows]
    if rows != instructions.still_owed():
        OwingRow.objects.all().delete()
        insert_rows(OwingRow, Owing._fields, rows)


def clients_of(owing: Iterable[Owing]) -> set[str]:
    """Return the clients whose accounts these movements bear on."""
    codes = set()
    for one in owing:
        if one.party == CLIENT:
            codes.add(one.code)
        if one.kind in (*DELIVERIES, Kind.ADVANCE):
            codes.add(one.other)
    return codes


def failed_levels(in_flight: int) -> QuerySet[Instruction]:
    """Return the blocks and releases whose failure was recorded after this batch was issued."""
    return Instruction.objects.filter(
        state=State.FAILED, kind__in=LEVELS, batch__confirmed_after__gte=in_flight
    ).order_by()


def _undecided() -> set[Key]:
    """Return the accounts where a block or a release failed while one the other way was in flight."""
    found = set()
    for batch in instructions.batches_in_flight():
        if failed := set(failed_levels(batch.pk).values_list("code", "asset", "kind")):
            flying = batch.lines.filter(Among("code", {code for code, _, _ in failed}), state=State.ISSUED)
            for code, asset, kind in flying.filter(kind__in=LEVELS).values_list("code", "asset", "kind"):
                if (code, asset, Kind.RELEASE if kind == Kind.BLOCK else Kind.BLOCK) in failed:
                    found.add((code, asset))
    return found


def bank_accounts(book: Mapping[Key, Held], owing: Collection[Owing]) -> dict[Key, BankAccount]:
    """Return what the banks and the depository will hold once the lines in flight are done."""
    not_yet, units = clients_gains(owing), clients_gains(owing, physical=True)
    short, frozen = breaks.shortfalls(), restrictions.frozen()
    return {
        key: BankAccount(
            held=held.outside - not_yet.get(key, 0) - short.get(key, 0),
            physical=held.physical - units.get(key, 0),
            blocked=held.blocked,
            to_block=held.to_block,
            counts_as_empty=held.failed_debits >= MOST_FAILED_DEBITS,
            frozen=key[0] in frozen,
        )
        for key, held in {**dict.fromkeys([*not_yet, *units], NOTHING), **book}.items()
    }


def with_undecided(accounts: Mapping[Key, BankAccount]) -> dict[Key, BankAccount]:
    """Mark the accounts whose blocks wait for a bank's answer."""
    waiting = _undecided() & accounts.keys()
    return {**accounts, **{key: accounts[key]._replace(undecided=True) for key in waiting}}


def situation(book: Mapping[Key, Held], owing: list[Owing]) -> Situation:
    """Gather what the rules need. `book` has every client that is to be looked at."""
    accounts = with_undecided(bank_accounts(book, owing))
    debts: dict[str, dict[str, int]] = defaultdict(dict)
    for client, broker, amount in Debt.objects.values_list("client", "broker", "amount"):
        if (client, RIALS) in accounts:
            debts[client][broker] = amount
    paying = {one.code for one in owing if one.party == CLIENT and one.asset == RIALS and one.amount < 0}
    return Situation(
        owing=owing,
        accounts=accounts,
        in_flight=instructions.in_flight(),
        brokers=dict(balances.of_clients(Client.objects.all(), paying, "code", "broker__code")),
        debts=dict(debts),
        secured=switches.is_on(switches.CONFIRMATIONS) and not Shadow.is_on(),
        defaulters=fund.defaulters(),
        paused=set(Reversal.objects.exclude(posted=None).values_list("delivery", flat=True)),
    )


def change_debts(changes: Collection[DebtChange]) -> None:
    """Add advances to clients' debts, and take repayments off them."""
    stored = Debt.objects.filter(Among("client", {one.client for one in changes}))
    debts = Counter({(one.client, one.broker): one.amount for one in stored})
    for client, broker, amount in changes:
        debts[client, broker] += amount
    stored.delete()
    insert_rows(Debt, DebtChange._fields, [(*key, amount) for key, amount in debts.items() if amount])


def take_back(batch: Batch, lines: QuerySet[Instruction], state: str) -> list[Owing]:
    """Mark some of a batch's lines as failed or cancelled, so that they are owed again. Return them."""
    undone = instructions.owing_of(lines)
    lines.update(state=state)
    unpaid = {one.payer for one in undone}
    owing = [
        one._replace(awaits=None) if one.other in unpaid and batch.pk <= (one.awaits or 0) else one
        for one in instructions.still_owed()
    ]
    # A transfer went only once it was paid for, so it does not wait for that again.
    paid = 0 if state == State.FAILED else None
    keep(
        netted([*owing, *(one._replace(again=True, awaits=paid) for one in undone if one.kind not in LEVELS)])
    )
    if changed := levels(undone):
        book = balances.read({client for client, _ in changed})
        after = {key: book.get(key, NOTHING) for key in changed}
        balances.write(
            {key: held._replace(blocked=held.blocked - changed[key]) for key, held in after.items()}, book
        )
    return undone


def count_debits(failed: Iterable[Owing], batch: Batch) -> set[str]:
    """Count a failed debit against each account. Return the clients whose count a success has cleared."""
    unpaid = {one.code for one in failed if one.party == CLIENT and one.payer}
    cash = Balance.objects.filter(asset=RIALS)
    paid = batch.lines.filter(state=State.ISSUED, party=CLIENT, asset=RIALS, amount__lt=0)
    cleared = set(
        cash.filter(failed_debits__gt=0, client__in=paid.values("code")).values_list("client", flat=True)
    )
    cash.filter(Among("client", cleared - unpaid)).update(failed_debits=0)
    cash.filter(Among("client", unpaid)).update(failed_debits=F("failed_debits") + 1)
    return cleared - unpaid


def undelivered() -> Counter[Key]:
    """Return the certificates that clients have still to transfer. They stay blocked."""
    return blocks.undelivered(instructions.still_owed())


def withheld(but_for: Collection[int] = ()) -> Counter[Key]:
    """Return the prices that are held back until their sellers have delivered, but for some expiries'."""
    found: Counter[Key] = Counter()
    for one in instructions.still_owed():
        if one.kind == Kind.PAYMENT and one.delivery and one.delivery not in but_for:
            found[one.code, RIALS] += one.amount
    return found


def unusable(but_for: Collection[int] = ()) -> Counter[Key]:
    """Return what of each balance covers nothing: a shortfall, and a price that is `withheld`."""
    return breaks.shortfalls() + withheld(but_for)
