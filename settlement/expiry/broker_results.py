"""What a broker may see of an expiry's outcome: the issued run alone, and its own clients alone."""

import zipfile
from pathlib import PurePosixPath
from tempfile import TemporaryFile
from typing import IO, Any

from django.contrib.auth.models import User
from django.db.models import F, QuerySet
from django.utils.translation import gettext_noop

from settlement.book.clients import client_name
from settlement.expiry import posted
from settlement.models import Broker, ClientResult, Delivery, Letter
from settlement.models.letters import Letters
from tahvil.message import Message, Refused
from tahvil.printing import documents
from tahvil.trail.chain import record


def _run_id(delivery: Delivery) -> int:
    return delivery.final_run_id or delivery.notice_run_id or 0


def _own(delivery: Delivery, broker: Broker, amounts: dict[str, int]) -> dict[str, int]:
    own = ClientResult.objects.filter(run=_run_id(delivery), broker=broker.code)
    codes = own.values_list("client", flat=True) if amounts else ()
    return {code: amounts[code] for code in codes if code in amounts}


def _posted(delivery: Delivery, broker: Broker) -> tuple[dict[str, int], dict[str, int] | None]:
    """The marks and debts of its own clients."""
    if not (run := delivery.issued_run):
        return {}, None
    debts = posted.debts(run) if delivery.final_run_id else None
    return _own(delivery, broker, posted.marks(run)), debts and _own(delivery, broker, debts)


def results(delivery: Delivery, broker: Broker) -> QuerySet[Any]:
    """Each with its client's `name`, its `net` with any mark, and the `advance` that falls on the broker."""
    found = ClientResult.objects.filter(run=_run_id(delivery), broker=broker.code)
    marks, debts = _posted(delivery, broker)
    return found.annotate(
        name=client_name(),
        net=F("cash") + posted.by_client(marks),
        advance=F("debt") if debts is None else posted.by_client(debts),
    ).order_by("client")


def sums(delivery: Delivery, broker: Broker) -> dict[str, int] | None:
    if not (run := delivery.issued_run) or not (own := run.totals["brokers"].get(broker.code)):
        return None
    marks, debts = _posted(delivery, broker)
    debt = own["debt"] if debts is None else sum(debts.values())
    return {**own, "cash": own["cash"] + sum(marks.values()), "debt": debt}


def letters(delivery: Delivery, broker: Broker) -> Letters:
    """Those in force: the notices and, once the expiry is final, the receipts."""
    runs = [pk for pk in (delivery.notice_run_id, delivery.final_run_id) if pk]
    return Letter.objects.filter(run__in=runs, broker=broker).for_lists()


def archive(delivery: Delivery, broker: Broker, user: User) -> IO[bytes]:
    """The latest letter of each client, and the statement, as one zip."""
    found = list(letters(delivery, broker).filter(final=bool(delivery.final_run_id)))
    if not found or not all(letter.document.sha256 for letter in found):
        raise Refused(
            Message("The letters are still being printed. Try again shortly, or download them one by one.")
        )
    output = TemporaryFile()  # noqa: SIM115 (the response closes it)
    with zipfile.ZipFile(output, "w") as bundle:
        for letter in found:
            bundle.writestr(PurePosixPath(letter.document.path).name, documents.read(letter.document))
    record(user, gettext_noop("Downloaded"), delivery, after={"broker": broker.code, "letters": len(found)})
    output.seek(0)
    return output
