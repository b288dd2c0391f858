"""What a broker may see of an expiry's outcome: the issued run alone, and its own clients alone."""

import zipfile
from pathlib import PurePosixPath
from tempfile import TemporaryFile
from typing import IO, Any

from django.db.models import QuerySet
from django.utils.translation import gettext_noop

from settlement.expiry.broker_positions import client_name
from settlement.models import Broker, ClientResult, Delivery, Letter
from settlement.models.letters import Letters
from tahvil.message import Message, Refused
from tahvil.printing import documents
from tahvil.trail.chain import record


def _run_id(delivery: Delivery) -> int:
    return delivery.final_run_id or delivery.notice_run_id or 0


def results(delivery: Delivery, broker: Broker) -> QuerySet[Any]:
    found = ClientResult.objects.filter(run=_run_id(delivery), broker=broker.code)
    return found.annotate(name=client_name()).order_by("client")


def sums(delivery: Delivery, broker: Broker) -> dict[str, int] | None:
    run = delivery.issued_run
    return run.totals["brokers"].get(broker.code) if run else None


def letters(delivery: Delivery, broker: Broker) -> Letters:
    """Those in force: the notices and, once the expiry is final, the receipts."""
    runs = [pk for pk in (delivery.notice_run_id, delivery.final_run_id) if pk]
    return Letter.objects.filter(run__in=runs, broker=broker).for_lists()


def archive(delivery: Delivery, broker: Broker, user: Any) -> IO[bytes]:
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
