"""What a broker may see of an expiry's outcome: the issued run alone, and its own clients alone."""

import zipfile
from pathlib import PurePosixPath
from tempfile import TemporaryFile
from typing import IO, Any

from django.db.models import BigIntegerField, Case, F, QuerySet, When
from django.utils.translation import gettext_noop

from settlement.expiry.broker_positions import client_name
from settlement.expiry.final_prices import last_marks
from settlement.models import Broker, ClientResult, Delivery, Letter
from settlement.models.letters import Letters
from tahvil.message import Message, Refused
from tahvil.printing import documents
from tahvil.trail.chain import record


def _run_id(delivery: Delivery) -> int:
    return delivery.final_run_id or delivery.notice_run_id or 0


def _marks(delivery: Delivery, broker: Broker) -> dict[str, int]:
    if not (run := delivery.issued_run) or not (marks := last_marks(run)):
        return {}
    own = run.results.filter(broker=broker.code).values_list("client", flat=True)
    return {code: marks[code] for code in own if code in marks}


def results(delivery: Delivery, broker: Broker) -> QuerySet[Any]:
    """Each with its client's `name`, and its `net`: its cash and any last mark."""
    found = ClientResult.objects.filter(run=_run_id(delivery), broker=broker.code)
    marked = [When(client=code, then=mark) for code, mark in _marks(delivery, broker).items()]
    net = F("cash") + Case(*marked, default=0, output_field=BigIntegerField())
    return found.annotate(name=client_name(), net=net).order_by("client")


def sums(delivery: Delivery, broker: Broker) -> dict[str, int] | None:
    run = delivery.issued_run
    own = run.totals["brokers"].get(broker.code) if run else None
    return own and {**own, "cash": own["cash"] + sum(_marks(delivery, broker).values())}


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
