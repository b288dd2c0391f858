"""Start the book from the old system's market. Two people sign its totals, and nothing is instructed."""

from collections.abc import Mapping

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext_noop

from settlement.book import adoption, balances, call_letters, clients, ledger
from settlement.book.balances import NOTHING, Held, Key
from settlement.changeover import comparing, old_files
from settlement.changeover.old_book import OldBook, OpenCall
from settlement.day import days, reopening, storing
from settlement.day.closing import CLOSED
from settlement.day.keeping import Cleared
from settlement.files import kinds
from settlement.models import (
    Batch,
    Call,
    ClearingLock,
    Client,
    Closing,
    DayFile,
    Letter,
    MoveIn,
    TradingDay,
)
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.database import Among
from tahvil.hashing import digest
from tahvil.message import Message, Refused
from tahvil.persian.dates import Day, format_day
from tahvil.printing import documents
from tahvil.printing.models import Document
from tahvil.trail.chain import record

MOVE_IN = "move-in"
State = TradingDay.State


def is_possible() -> bool:
    """Say whether the book has yet to do anything of its own."""
    return not (
        Closing.objects.filter(move_in=None).exists()
        or adoption.real_statements().exists()
        or Batch.objects.filter(by_old_system=False).exists()
    )


def require_turn(day: Day) -> None:
    if not is_possible():
        raise Refused(Message("A day has been closed here, so it is too late to move in."))
    if (earlier := MoveIn.standing()) and day < earlier.day:
        raise Refused(
            Message(
                "The market was moved in as of %(day)s. Choose that day, or a later one.", day=earlier.day
            )
        )
    if opened := days.open_days().filter(day__lte=day).first():
        raise Refused(
            Message(
                "%(day)s is open here. Discard it first, or move in as of an earlier day.", day=opened.day
            )
        )
    days.require_turn(day, None)


def seen(day: Day) -> str:
    """Hash the day's files, which stand for the totals that they give."""
    return digest(list(old_files.accepted(day).values_list("id", flat=True)))


@transaction.atomic
def propose(day: Day, user: User, files: str) -> Proposal:
    """Sign the totals of the files that the user has `seen`, and ask a second person to."""
    ClearingLock.take()
    require_turn(day)
    if files != seen(day):
        raise Refused(Message("The files changed after you opened this page. Check the totals again."))
    book = OldBook(day)
    for waiting in MoveIn.objects.filter(closing=None):
        decisions.withdraw(waiting)
    move_in = MoveIn.objects.create(
        day=day, files=files, totals=book.totals(), last_traded=book.last_traded()
    )
    title = Message("Move in the old system's market, as of %(day)s", day=day)
    return decisions.propose(MOVE_IN, move_in, user, title)


def basis(move_in: MoveIn) -> list[object]:
    require_turn(move_in.day)
    earlier = MoveIn.standing()
    return [seen(move_in.day), earlier and earlier.pk]


def perform(move_in: MoveIn, proposal: Proposal) -> None:
    """Store the old system's day as the book's first closing, in place of any that was moved in before."""
    ClearingLock.take()
    require_turn(move_in.day)
    book, user = OldBook(move_in.day), proposal.proposed_by
    if digest(book.totals()) != digest(move_in.totals):  # a spec or a client has changed
        raise Refused(Message("Something changed after this was proposed. It must be proposed again."))
    if earlier := MoveIn.standing():
        _take_back(earlier, user)
    day, _ = TradingDay.objects.get_or_create(day=move_in.day)
    cleared = Cleared(*book.cleared)
    move_in.closing = closing = cleared.keep(day, user, {kind: [] for kind in DayFile.Kind.values})
    move_in.save(update_fields=["closing"])
    _post(closing, book.balances())
    _open_calls(closing, book.calls(), user)
    comparing.catch_up()
    record(user, CLOSED, day, after={"closing": closing.pk, **cleared.hashes})
    record(
        proposal.decided_by, gettext_noop("Moved in"), day, after={"files": move_in.files, **move_in.totals}
    )


def _post(closing: Closing, wanted: Mapping[Key, Held]) -> None:
    """Open the book on the old system's figures, with a clearing that moves nothing."""
    day = closing.day.day
    title = Message("Moved in from the old system, as of %(day)s", day=day)
    adoption.take_balances(wanted, title, day)
    for kind, origin in ((kinds.CASH, kinds.OLD_ACCOUNTS), (kinds.HOLDINGS, kinds.HOLDINGS)):
        if file := old_files.accepted(day).filter(kind=origin).last():
            adoption.keep_as_statement(kind, file, day)
    ledger.record(storing.posting_key(closing), title, (), day)
    blocked = {key: wanted.get(key, NOTHING).blocked for key in balances.read()}
    adoption.take_blocks(blocked, title, day)


def _take_back(earlier: MoveIn, user: User) -> None:
    """Leave the book empty again. Nobody was told of what was moved in, so nobody is told of this."""
    assert earlier.closing
    documents.cancel(Document.objects.filter(pk__in=Call.objects.values("letter")))
    Call.objects.update(state=Call.State.CANCELLED, ended_on=earlier.day)
    day = earlier.closing.day
    day.state, day.closing = State.DISCARDED, None
    day.save()
    posting = reopening.posting_of(earlier.closing)
    title = Message("Reversal: %(what)s", what=Message.from_json(posting.title))
    ledger.record(f"reversal:{posting.pk}", title, (), earlier.day, reverses=posting)
    adoption.take_balances({}, title, earlier.day)
    record(user, gettext_noop("Discarded"), day)


def _open_calls(closing: Closing, called: Mapping[str, OpenCall], user: User) -> None:
    """Keep each of the old system's calls with its own amount and deadline. Its client has been told."""
    register = list(Client.objects.filter(Among("code", called)).order_by("code"))
    parties, day = clients.parties(Client.objects.filter(Among("code", called))), format_day(closing.day.day)
    drafts = [
        documents.Draft(
            call_letters.MARGIN_CALL,
            "documents/carried_call.html",
            {
                "day": day,
                "party": parties[code],
                "amount": called[code].amount,
                "due": called[code].due_at.isoformat(),
            },
            f"day-{day.replace('/', '-')}",
            f"margin-call-{code}",
        )
        for code in (client.code for client in register)
    ]
    letters = Letter.objects.bulk_create(
        Letter(document=document, client=client, broker_id=client.broker_id)
        for client, document in zip(
            register, documents.issue(drafts, call_letters.SERIES, closing, user), strict=True
        )
    )
    Call.objects.bulk_create(
        Call(client=client, letter=letter, day=closing.day.day, **called[client.code]._asdict())
        for client, letter in zip(register, letters, strict=True)
    )
