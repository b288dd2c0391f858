"""Making an expiry final, and reversing it. One person proposes each, and a second approves."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils.translation import gettext_noop

from contracts.models import Expiry, VatRate
from settlement.book import clients, ledger
from settlement.expiry import gates, letters, sources, steps
from settlement.expiry.spec_terms import Setting, title_of
from settlement.models import Client, Delivery, Entry, Final, Posting, Run
from settlement.rules.expiry.results import Account
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.message import Message, Refused, listing, refuse_if
from tahvil.printing import documents
from tahvil.printing.models import Document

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
    if not delivery.expiry.product.is_option:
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


def final_basis(delivery: Delivery) -> Any:
    gates.require(delivery, State.NOTICED)
    steps.require_fresh(delivery)
    refuse_if(obstacles(delivery))
    run = delivery.preview
    return [run.pk, run.result_hash, clients.parties(_clients_of(run))]


@transaction.atomic
def propose_final(delivery: Delivery, user: Any, run_id: int, first_day_stands: str = "") -> Proposal:
    """`first_day_stands` is the reason why, if someone who delivers or pays has no second-day figure."""
    title = Message("Make %(expiry)s final", expiry=title_of(delivery.expiry))
    proposal = decisions.propose(FINALISE, delivery, user, title, first_day_stands, run=run_id)
    run = delivery.locked().preview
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
    return proposal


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


def posting_key(run: Run) -> str:
    return f"expiry:{run.facts['code']}:{run.pk}"


def make_final(delivery: Delivery, proposal: Proposal) -> None:
    """The asset and its cash move in one posting, in the transaction of the approval."""
    run = delivery.final_run = delivery.preview
    Final.objects.create(run=run, proposal=proposal, parties=clients.parties(_clients_of(run)))
    ledger.post(posting_key(run), Message("Delivery of %(expiry)s", expiry=run.facts["title"]), lines_of(run))
    letters.queue_letters(run, proposal.decided_by, final=True)
    steps.move(
        delivery,
        State.FINAL,
        proposal.decided_by,
        gettext_noop("Made final"),
        run=run.pk,
        result=run.result_hash,
    )


def reversal_basis(delivery: Delivery) -> Any:
    gates.require(delivery, State.NOTICED, State.FINAL)
    return [delivery.notice_run_id, delivery.final_run_id]


def propose_reversal(delivery: Delivery, user: Any, reason: str) -> Proposal:
    if not reason.strip():
        raise Refused(Message("Give a reason."))
    return decisions.propose(
        REVERSE, delivery, user, Message("Reverse %(expiry)s", expiry=title_of(delivery.expiry)), reason
    )


def reverse(delivery: Delivery, proposal: Proposal) -> None:
    """Back to a closed intake: the opposite entries are posted, and every letter is cancelled."""
    if delivery.final_run:
        ledger.reverse(Posting.objects.get(key=posting_key(delivery.final_run)))
    documents.cancel(Document.objects.filter(letter__run__delivery=delivery))
    Expiry.objects.filter(pk=delivery.expiry_id).update(frozen=False)
    decisions.withdraw(delivery)
    delivery.preview = delivery.notice_run = delivery.final_run = None
    steps.move(delivery, State.CLOSED, proposal.decided_by, gettext_noop("Reversed"), reason=proposal.reason)
