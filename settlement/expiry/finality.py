"""Making an expiry final, and reversing it. One person proposes each, and a second approves."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils.translation import gettext_noop

from contracts.models import Expiry, VatRate
from settlement.book import balances, calls, clients, dates, debts, instructions, ledger, reservations
from settlement.book.balances import NOTHING, Key
from settlement.book.instructions import Order
from settlement.book.reservations import posting_key
from settlement.expiry import exercise, final_prices, gates, letters, sources, steps
from settlement.expiry.spec_terms import Setting, title_of
from settlement.models import ClearingLock, Client, Closing, Delivery, Entry, Final, Instruction, Posting, Run
from settlement.rules.expiry.results import Account, Transfer
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.message import Message, Refused, listing, refuse_if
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
        if vat.rate != Setting(run.facts, run.reference_price).terms.vat:
            yield Message("The VAT rate has changed since the notices. Reverse them, and issue new ones.")
    if told := run.facts["second_deadline"]:
        # A holiday declared after the notices moves the deadline on; nothing moves it back.
        second = max(
            datetime.fromisoformat(told), *filter(None, [sources.deadlines(delivery, run.spec).second])
        )
        if not steps.has_passed(delivery, second):
            yield Message("Holders have until %(due)s to make good.", due=second)
    yield from exercise.obstacles(delivery.expiry, run)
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
    if delivery.judging and delivery.judging.last and (codes := _no_longer_holding(transfers_of(run))):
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
    return final_prices.marks(delivery.expiry, run.reference_price, run.facts["terms"]["size"])


def debts_of(delivery: Delivery, run: Run) -> list[dict[str, Any]]:
    """What brokers would have to advance, by the book and after the other results that await approval."""
    others, marks = reservations.committed(), marks_of(delivery, run)
    cash = dict(run.results.order_by().values_list("client", "cash"))
    if delivery.judging and delivery.judging.last:
        others.subtract({client: max(-amount, 0) for client, amount in cash.items()})
    return debts.foreseen({client: amount + marks.get(client, 0) for client, amount in cash.items()}, others)


def final_basis(delivery: Delivery) -> Any:
    ClearingLock.take()
    gates.require(delivery, State.NOTICED)
    steps.require_fresh(delivery)
    refuse_if(obstacles(delivery))
    run = delivery.preview
    return [run.pk, run.result_hash, clients.parties(_clients_of(run))]


@transaction.atomic
def propose_final(delivery: Delivery, user: Any, run_id: int, first_day_stands: str = "") -> Proposal:
    """Fix the result, and put it to a second person.

    `first_day_stands` is the reason why, if someone who delivers or pays has no second-day figure.
    """
    delivery = delivery.locked()
    final_basis(delivery)
    run = delivery.preview
    if run.pk != run_id:
        raise Refused(Message("There is a newer preview. Look at it first."))
    if (lacking := run.totals["without_second_figure"]["count"]) and not first_day_stands.strip():
        raise Refused(
            Message(
                "%(count)s clients who deliver or pay have no second-day figure. "
                "Upload it, or say why the first day's stands.",
                count=lacking,
            )
        )
    if not (delivery.judging and delivery.judging.run_id == run.pk):
        reservations.reserve(delivery, run, reservations.final_day(delivery.expiry), last=True)
        delivery.save(update_fields=["judging"])
    title = Message("Make %(expiry)s final", expiry=title_of(delivery.expiry))
    return decisions.propose(FINALISE, delivery, user, title, first_day_stands, run=run_id)


def entries_of(account: Account, setting: Setting) -> Iterator[ledger.Line]:
    """One client's lines, with those of whoever collects its fees."""

    def line(party: str, code: str, memo: str, amount: int, asset: str = Entry.RIALS) -> ledger.Line:
        return ledger.Line(party, code, asset, memo, amount)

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
        yield line(
            Party.WAREHOUSE, setting.facts["assets"][move.asset]["warehouse_code"], Memo.STORAGE, move.storage
        )


def lines_of(run: Run) -> Iterator[ledger.Line]:
    setting = Setting(run.facts, run.reference_price)
    for result in run.results.filter(due__gt=0).iterator():
        yield from entries_of(result.account, setting)
    marks = Final.objects.filter(run=run).values_list("marks", flat=True).first() or {}
    for client, amount in marks.items():
        yield ledger.Line(Party.CLIENT, client, Entry.RIALS, Memo.MARK, amount)


def transfers_of(run: Run) -> list[Order]:
    kinds = (Instruction.Kind.TRANSFER.value, Instruction.Kind.PHYSICAL.value)
    return [
        Order(kind, ledger.CLIENT, seller, buyer, asset, -count)
        for asset, seller, buyer, *counts in run.transfers.values_list(*Transfer._fields)
        for kind, count in zip(kinds, counts, strict=True)
        if count
    ]


def _blocked() -> Mapping[Key, int] | None:
    return reservations.blocked() if dates.last_closed() else None


def make_final(delivery: Delivery, proposal: Proposal) -> None:
    """The asset and its cash move in one posting, and the lots, margin and reservations are released."""
    run, user = delivery.preview, proposal.decided_by
    marks = marks_of(delivery, run)
    if opened := exercise.planned(delivery.expiry, run):
        opened.save()
    Final.objects.create(run=run, proposal=proposal, parties=clients.parties(_clients_of(run)), marks=marks)
    delivery.final_run, delivery.state = run, State.FINAL
    delivery.save()
    day = dates.posting_day(due := reservations.final_day(delivery.expiry))
    title = Message("Delivery of %(expiry)s", expiry=run.facts["title"])
    ledger.post(
        posting_key(run), title, lines_of(run), day, transfers=transfers_of(run), blocked=_blocked(), due=due
    )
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


def propose_reversal(delivery: Delivery, user: Any, reason: str) -> Proposal:
    if not reason.strip():
        raise Refused(Message("Give a reason."))
    return decisions.propose(
        REVERSE, delivery, user, Message("Reverse %(expiry)s", expiry=title_of(delivery.expiry)), reason
    )


def reverse(delivery: Delivery, proposal: Proposal) -> None:
    """Back to a closed intake. The opposite is posted, with counter-instructions; letters are cancelled.

    The lots, margin and reservations hold again, until the expiry is judged anew.
    """
    run, before = delivery.final_run, delivery.state
    Expiry.objects.filter(pk=delivery.expiry_id).update(frozen=False)
    ClearingLock.take()
    delivery.preview = delivery.notice_run = delivery.final_run = None
    delivery.state = State.CLOSED
    delivery.save()
    if run:
        exercise.take_back(delivery.expiry, run)
        posting = Posting.objects.get(key=posting_key(run))
        ledger.reverse(posting, dates.next_day(), transfers=transfers_of(run), blocked=_blocked())
        calls.note_met()
    documents.cancel(Document.objects.filter(letter__run__delivery=delivery))
    decisions.withdraw(delivery)
    after = {"state": State.CLOSED, "reason": proposal.reason}
    record(proposal.decided_by, gettext_noop("Reversed"), delivery, {"state": before}, after)
