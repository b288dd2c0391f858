"""Making an expiry final, and reversing it. One person proposes each, and a second approves."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils.translation import gettext_noop

from contracts.models import Expiry, VatRate
from settlement.book import (
    balances,
    calls,
    clients,
    dates,
    debts,
    instructions,
    judged,
    ledger,
    reservations,
    stopping,
)
from settlement.book.balances import NOTHING
from settlement.book.instructions import Order
from settlement.book.reservations import posting_key
from settlement.expiry import endings, exercise, final_prices, gates, letters, sources, steps, vaults
from settlement.expiry.posted import standing_run, transfers_of
from settlement.expiry.spec_terms import Setting, title_of
from settlement.messages import to_brokers, to_clients
from settlement.models import (
    ClearingLock,
    Client,
    Closing,
    Delivery,
    Entry,
    Final,
    Posting,
    Reversal,
    Run,
)
from settlement.rules.expiry.results import ExpiryAccount
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.message import Message, Refused, listing, refuse_if
from tahvil.persian.dates import Day
from tahvil.printing import documents
from tahvil.printing.models import Document
from tahvil.trail.chain import record

FINALISE, REVERSE = "expiry-final", "expiry-reversal"
State, Party, Memo = Delivery.State, Entry.Party, Entry.Memo
_BETWEEN_CLIENTS = (Memo.VALUE, Memo.VAT, Memo.CASH_SETTLEMENT, Memo.DAMAGES)


def _clients_of(run: Run, *conditions: Q) -> QuerySet[Client]:
    return Client.objects.filter(code__in=run.results.filter(*conditions).values("client"))


def obstacles(delivery: Delivery) -> Iterator[Message]:
    """What still keeps the latest run from becoming final."""
    run = delivery.preview
    if run.spec.assumed:
        yield Message("%(count)s assumed figures of the spec are not confirmed.", count=len(run.spec.assumed))
    if not delivery.expiry.product.is_option and run.spec.charges_vat:
        vat = VatRate.on(delivery.expiry.last_trading_day)
        if vat.assumed:
            yield Message(
                "The VAT rate in force from %(day)s is assumed, and not confirmed.", day=vat.in_force_from
            )
        if vat.rate != run.terms.vat:
            yield Message("The VAT rate has changed since the notices. Reverse them, and issue new ones.")
    if told := run.second_deadline:
        # A holiday declared after the notices moves the deadline on; nothing moves it back.
        second = max(told, sources.deadlines(delivery, run.spec).second or told)
        if not steps.has_passed(delivery, second):
            yield Message("Holders have until %(due)s to make good.", due=second)
    yield from exercise.obstacles(delivery.expiry, run)
    yield from vaults.obstacles(delivery)
    moving = _clients_of(run, Q(moves=True)).filter(Q(shareholder_code="") | Q(transfer_barred=True))
    hindered = list(moving.values_list("code", "transfer_barred"))
    if codes := [code for code, barred in hindered if not barred]:
        yield Message(
            "These clients give or receive the asset, but have no shareholder code: %(clients)s.",
            clients=listing(codes),
        )
    if codes := [code for code, barred in hindered if barred]:  # only a future, which is not allocated again
        yield Message(
            "These clients have been barred from transfers since the notices: %(clients)s. "
            "Lift the bar, or reverse the notices.",
            clients=listing(codes),
        )
    fixed = delivery.judging and delivery.judging.last and standing_run(delivery) is None
    if fixed and (codes := _no_longer_holding(transfers_of(run))):
        yield Message(
            "By a later statement, these clients no longer hold what they are to deliver: %(clients)s. "
            "Load a right statement, or have the expiry judged again.",
            clients=listing(codes),
        )


def _no_longer_holding(transfers: Iterable[Order]) -> list[str]:
    given = instructions.effect(transfers)
    book = balances.holdings({client for client, _ in (*given.amounts, *given.physical)})
    short = {
        key for key, count in given.amounts.items() if book.get(key, NOTHING).amount + count < 0 and count < 0
    }
    short |= {
        key
        for key, units in given.physical.items()
        if book.get(key, NOTHING).physical + units < 0 and units < 0
    }
    return sorted({client for client, _ in short})


def marks_of(delivery: Delivery, run: Run) -> dict[str, int]:
    """By client, the marks that go with the result: a future's to its S, or those of the lots it opens."""
    if delivery.expiry.product.is_on_future:
        return exercise.marks(exercise.planned(delivery.expiry, run))
    return final_prices.marks(delivery.expiry, run.reference_price, run.terms.size)


def debts_of(delivery: Delivery, run: Run) -> list[debts.Advance]:
    """What brokers would have to advance, by the book and after the other results that await approval."""
    others, marks = reservations.committed(), marks_of(delivery, run)
    if standing_run(delivery):
        return debts.of_lines(difference(delivery, run))
    cash = dict(run.results.order_by().values_list("client", "cash"))
    if delivery.judging and delivery.judging.last:
        others.subtract({client: max(-amount, 0) for client, amount in cash.items()})
    return debts.foreseen({client: amount + marks.get(client, 0) for client, amount in cash.items()}, others)


def difference(delivery: Delivery, run: Run) -> list[ledger.PostingLine]:
    """Return what a reversed expiry's new result changes, beside the one that stands."""
    if (old := standing_run(delivery)) is None:
        return []
    lines = [
        *_lines(run, marks_of(delivery, run)),
        *ledger.opposite(Posting.objects.get(key=posting_key(old))),
        *endings.lines_undone(run, old),
    ]
    return ledger.merged([*lines, *exercise.marks_to_take_back(delivery.expiry, old)])


def final_basis(delivery: Delivery) -> Any:
    ClearingLock.take()
    gates.require(delivery, State.NOTICED)
    steps.require_fresh(delivery)
    refuse_if(obstacles(delivery))
    run = delivery.preview
    return [run.pk, run.result_hash, clients.parties(_clients_of(run))]


@transaction.atomic
def propose_final(delivery: Delivery, user: User, run_id: int, first_day_stands: str = "") -> Proposal:
    """Fix the result, and put it to a second person.

    `first_day_stands` is the reason why, if someone who delivers or pays has no second-day figure.
    """
    delivery = delivery.locked()
    final_basis(delivery)
    run = delivery.preview
    if run.pk != run_id:
        raise Refused(Message("There is a newer preview. Look at it first."))
    if (lacking := run.without_second_figure) and not first_day_stands.strip():
        raise Refused(
            Message(
                "%(count)s clients who deliver or pay have no second-day figure. "
                "Upload it, or say why the first day's stands.",
                count=lacking,
            )
        )
    if not (delivery.judging and delivery.judging.run_id == run.pk):
        reservations.reserve(delivery, run, reservations.final_day(delivery.expiry), last=True)
    title = Message("Make %(expiry)s final", expiry=title_of(delivery.expiry))
    return decisions.propose(FINALISE, delivery, user, title, first_day_stands, run=run_id)


def entries_of(account: ExpiryAccount, setting: Setting) -> Iterator[ledger.PostingLine]:
    """One client's lines, with those of whoever collects its fees."""

    def line(party: str, code: str, memo: str, amount: int, asset: str = Entry.RIALS) -> ledger.PostingLine:
        return ledger.PostingLine(party, code, asset, memo, amount)

    client = account.client
    for memo in _BETWEEN_CLIENTS:
        yield line(Party.CLIENT, client, memo, sum(getattr(leg, memo) for leg in account.legs))
    for memo, party, code in (
        (Memo.BROKER_FEE, Party.BROKER, account.broker),
        (Memo.EXCHANGE_FEE, Party.EXCHANGE, ""),
    ):
        fee = sum(getattr(leg, memo) for leg in account.legs)
        yield line(Party.CLIENT, client, memo, fee)
        yield line(party, code, memo, -fee)
    for move in account.moves:
        yield line(Party.CLIENT, client, Memo.TRANSFER, move.certificates, move.asset)
        yield line(
            Party.CLIENT,
            client,
            Memo.PHYSICAL,
            move.physical * setting.terms.certificates_per_unit,
            move.asset,
        )
        yield line(Party.CLIENT, client, Memo.STORAGE, -move.storage)
        warehouse = setting.origin_of(client, move.asset).warehouse_code
        yield line(Party.WAREHOUSE, warehouse, Memo.STORAGE, move.storage)


def lines_of(run: Run) -> Iterator[ledger.PostingLine]:
    return _lines(run, Final.objects.filter(run=run).values_list("marks", flat=True).first() or {})


def _lines(run: Run, marks: Mapping[str, int]) -> Iterator[ledger.PostingLine]:
    setting = Setting(run.facts, run.reference_price)
    for result in run.results.filter(due__gt=0).iterator():
        yield from entries_of(result.account, setting)
    for client, amount in marks.items():
        yield ledger.PostingLine(Party.CLIENT, client, Entry.RIALS, Memo.MARK, amount)


def prices_of(run: Run | None) -> tuple[Counter[str], Counter[str]]:
    """Return what each client is paid for the asset that it sells, and what it pays for what it buys."""
    sales, purchases = Counter[str](), Counter[str]()
    for result in run.results.filter(moves=True).iterator() if run else ():
        for leg in result.account.legs:
            (sales if leg.value > 0 else purchases)[result.client] += abs(leg.value + leg.vat)
    return sales, purchases


def _post(delivery: Delivery, run: Run, old: Run | None, day: Day) -> None:
    """Post a result. With an `old` one's opposite, only the difference becomes owed."""
    title = Message("Delivery of %(expiry)s", expiry=run.expiry_title)
    lines = list(lines_of(run))
    transfers = endings.transfers_owed(run, old) if old else transfers_of(run)
    (prices, purchases), (old_sales, old_purchases) = prices_of(run), prices_of(old)
    with ledger.change(title, day, due=reservations.final_day(delivery.expiry)) as book:
        if old:
            posting = Posting.objects.get(key=posting_key(old))
            if ledger.holding(posting.key, lines) and transfers_of(old) == transfers_of(run):
                stopping.resume(posting)
            else:
                stopping.cancel(posting)
            exercise.take_back(delivery.expiry, old, book)
            book.reverse(posting)
            for ending in endings.undone_by(run, old):
                book.reverse(ending.posting)
                price = endings.price_of(ending.transfer.opposite(), delivery.pk, old)
                old_sales[ending.transfer.code] += price
                old_purchases[ending.transfer.other] += price
        book.post(posting_key(run), title, lines)
        exercise.catch_up(delivery.expiry)
        prices.subtract(old_sales)
        prices.update(old_purchases - purchases)  # a refund waits for the asset's return
        book.deliver(transfers, delivery.pk, prices)
        book.blocked = reservations.blocked()


def make_final(delivery: Delivery, proposal: Proposal) -> None:
    """Post the asset and its cash together, and release the lots, the margin and the reservations."""
    run, user, old = delivery.preview, proposal.decided_by, standing_run(delivery)
    marks = marks_of(delivery, run)
    if opened := exercise.planned(delivery.expiry, run):
        opened.save()
    Final.objects.create(run=run, proposal=proposal, parties=clients.parties(_clients_of(run)), marks=marks)
    delivery.final_run, delivery.state = run, State.FINAL
    delivery.save()
    Reversal.objects.filter(delivery=delivery).delete()
    day = dates.posting_day(reservations.final_day(delivery.expiry))
    if old:  # never before what it undoes
        undone = [
            Posting.objects.get(key=posting_key(old)),
            *(one.posting for one in endings.undone_by(run, old)),
        ]
        day = max(day, *(posting.day for posting in undone))
    _post(delivery, run, old, day)
    if (closing := Closing.latest()) and closing.day.day == day:
        calls.review(closing, user, also=list(run.results.values_list("client", flat=True)))
    else:
        calls.note_met()
    letters.queue_letters(run, user, final=True)
    after = {"state": State.FINAL, "run": run.pk, "result": run.result_hash}
    record(user, gettext_noop("Made final"), delivery, {"state": State.NOTICED}, after)


@transaction.atomic
def reversal_basis(delivery: Delivery) -> Any:
    Expiry.objects.select_for_update(no_key=True).get(pk=delivery.expiry_id)  # first, as for the notices
    ClearingLock.take()
    gates.require(delivery, State.NOTICED, State.FINAL)
    refuse_if(exercise.obstacles_to_reversal(delivery))
    return [delivery.notice_run_id, delivery.final_run_id]


def reversal_outlook(delivery: Delivery) -> dict[str, Any]:
    """Who has since parted with the money or the asset that a reversal would take back."""
    if not (run := delivery.final_run):
        return {}
    return {
        "debts": debts.of_lines(ledger.opposite(Posting.objects.get(key=posting_key(run)))),
        "lacking": _no_longer_holding(order.opposite() for order in transfers_of(run)),
    }


def propose_reversal(delivery: Delivery, user: User, reason: str) -> Proposal:
    if not reason.strip():
        raise Refused(Message("Give a reason."))
    return decisions.propose(
        REVERSE, delivery, user, Message("Reverse %(expiry)s", expiry=title_of(delivery.expiry)), reason
    )


def note_reversed(delivery: Delivery, posted: Run | None) -> None:
    """Record which judgings an expiry is to be judged on again, and the result that stands meanwhile."""
    reversal, _ = Reversal.objects.get_or_create(delivery=delivery)
    reversal.first = delivery.judgings.filter(run__second_day=False).last()
    reversal.second = delivery.judgings.filter(run__second_day=True).last()
    reversal.posted = posted or reversal.posted
    reversal.save()
    for judging in filter(None, (reversal.first, reversal.second)):
        judged.keep_from_its_run(judging)


def reverse(delivery: Delivery, proposal: Proposal) -> None:
    """Take an expiry back to a closed intake: cancel its letters, and stop its lines that have not gone out.

    Nothing is posted. A final result stands until the new one is approved.
    """
    run, before = delivery.final_run, delivery.state
    Expiry.objects.filter(pk=delivery.expiry_id).update(frozen=False)
    ClearingLock.take()
    note_reversed(delivery, run)
    proposal.details = {**proposal.details, "reversed": delivery.issued_run.pk}  # for its page, later
    proposal.save(update_fields=["details"])
    told = dict(delivery.notice_run.results.values_list("client", "broker"))
    to_clients.reversal(delivery.notice_run, told)
    to_brokers.expiry_news(delivery.notice_run, "reversal", set(told.values()))
    delivery.preview = delivery.notice_run = delivery.final_run = None
    delivery.state = State.CLOSED
    delivery.save()
    if run:
        stopping.stop(Posting.objects.get(key=posting_key(run)))
    documents.cancel(Document.objects.filter(letter__run__delivery=delivery))
    decisions.withdraw(delivery)
    after = {"state": State.CLOSED, "reason": proposal.reason}
    record(proposal.decided_by, gettext_noop("Reversed"), delivery, {"state": before}, after)
