"""What can be downloaded around an upload. A copy of someone's data goes in the audit trail."""

from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext_noop

from settlement.book import clients
from settlement.expiry import sources
from settlement.files import kinds
from settlement.files.known import Known
from settlement.intake import changes, originals, receiving
from settlement.models import LotRow, Upload
from settlement.rules.values import Lot
from tahvil import outage
from tahvil.message import Problem
from tahvil.tables import allowance
from tahvil.tables.annotate import with_messages
from tahvil.tables.reader import Column
from tahvil.tables.writer import to_xlsx
from tahvil.trail.chain import record


def columns(kind: str) -> list[Column]:
    """As an upload takes them: with staff's aliases, and with no need to name the broker."""
    return Known(broker="-" if kind in kinds.FROM_BROKERS else "", aliases=clients.aliases()).columns(kind)


def template(kind: str) -> bytes:
    return to_xlsx({kind: [[column.heading for column in kinds.COLUMNS[kind]]]})


def _kept(upload: Upload) -> bytes:
    with outage.fetching():
        return originals.read(upload.sha256)


def original(upload: Upload, user: User) -> bytes:
    data = _kept(upload)
    record(user, gettext_noop("Downloaded"), upload, after={"copy": "original"})
    return data


def annotated(upload: Upload, user: User) -> bytes:
    kept = _kept(upload)
    allowance.foresee(len(kept) // 5 + 30 * len(upload.problems))  # wording a problem costs some 30 cells
    problems = [Problem.from_json(problem) for problem in upload.problems]
    known = receiving.known_for(upload)
    data = with_messages(kept, problems, known.columns(upload.kind))
    record(user, gettext_noop("Downloaded"), upload, after={"copy": "with messages"})
    return data


def every_change(upload: Upload) -> list[dict[str, Any]]:
    """An upload keeps only the first few hundred of its changed positions."""
    if upload.changes.get("count", 0) == len(kept := upload.changes.get("rows", [])):
        return list(kept)
    old, new = (sources.rows(LotRow, Lot, upload=pk) for pk in (upload.replaces_id, upload.pk))
    return list(changes.compare(old, new, most=None)["rows"])
