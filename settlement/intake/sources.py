"""The sources that are in force, the one that an upload is read by, and proposing another."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from django.contrib.auth.models import User
from django.db import transaction

from settlement.files import descriptions, readers
from settlement.files.descriptions import DAY, Description
from settlement.files.known import Known
from settlement.intake import questions
from settlement.models import Client, Source, Upload
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.message import Message, Refused
from tahvil.tables import cells
from tahvil.tables.reader import Table

APPROVE, RETIRE = "source", "source-retirement"
State = Source.State
_OWN_FIELDS = ("name", "kind", "files")


def description_of(source: Source) -> Description:
    return descriptions.parse({**source.reading, **{name: getattr(source, name) for name in _OWN_FIELDS}})


def _in_force() -> list[Source]:
    return list(Source.objects.filter(state=State.IN_FORCE).order_by("name"))


def in_force() -> list[Description]:
    return list(map(description_of, _in_force()))


def source_of(upload: Upload) -> Source | None:
    """The source that a staff file's name and kind fit. A name in a folder may fit only one of any kind."""
    if upload.broker_id:
        return None
    alike = questions.laid_out_as(upload)
    stored = {source.name: source for source in _in_force() if upload.part or source.kind in alike}
    found = descriptions.matching(map(description_of, stored.values()), upload.name)
    return stored[found.name] if found and found.kind in alike else None


def registered(name: str) -> Iterable[tuple[str, str]]:
    """For `Known.registered`."""
    return Client.objects.exclude(**{name: ""}).order_by().values_list(name, "code")


def _new(description: Description, user: User | None, state: str, sample: str = "") -> Source:
    reading = description.written()
    own = {name: reading.pop(name) for name in _OWN_FIELDS}
    return Source.objects.create(**own, reading=reading, user=user, state=state, sample=sample)


def install(described: Iterable[Description]) -> None:
    """Put a folder's sources in force with no approval, as `replay` does in its scratch installation."""
    for description in described:
        Source.objects.filter(name=description.name, state=State.IN_FORCE).update(state=State.RETIRED)
        _new(description, None, State.IN_FORCE)


@transaction.atomic
def propose(description: Description, user: User, sample: str = "") -> Proposal:
    """Propose a new source, or a new version of the one of that name. `sample` is a kept file's hash."""
    if description in in_force():
        raise Refused(Message("This would change nothing."))
    for earlier in Source.objects.filter(name=description.name, state=State.DRAFT):
        decisions.withdraw(earlier)
    source = _new(description, user, State.DRAFT, sample)
    title = Message("Read the files of “%(name)s” as described", name=source.name)
    return decisions.propose(APPROVE, source, user, title)


def propose_as_read(upload: Upload, data: bytes, table: Table, known: Known, user: User) -> None:
    """Propose the source that a person has in effect described, by confirming a file with unread columns.

    There is none if it would read that file otherwise, as when a sign was found in a column of its own.
    """
    columns, ignored = dict(table.headings), list(table.unread)
    for heading, values in table.unread.items():
        if heading and known.day and cells.one_day(values) == known.day and DAY not in columns:
            columns[DAY] = heading
            ignored.remove(heading)
    files = descriptions.pattern_of(upload.name)
    written = {
        "name": files[:100],
        "kind": upload.kind,
        "files": files,
        "columns": columns,
        "ignore": ignored,
    }
    with suppress(Refused):
        described = descriptions.parse(written)
        again = readers.read(upload.kind, data, upload.name, replace(known, source=described))
        if all(again.table.values.get(name) == column for name, column in table.values.items()):
            propose(described, user, upload.sha256)


def propose_retirement(source: Source, user: User, reason: str) -> Proposal:
    if not reason.strip():
        raise Refused(Message("Give a reason."))
    return decisions.propose(RETIRE, source, user, Message("Stop using “%(name)s”", name=source.name), reason)


def replaced_by(source: Source) -> Source | None:
    """The version that is in force in a draft's place."""
    return Source.objects.filter(name=source.name, state=State.IN_FORCE).exclude(pk=source.pk).first()


def basis(source: Source) -> object:
    """What the approver of a draft consents to. Two sources may not claim the same files."""
    if source.state != State.DRAFT:
        raise Refused(Message("This proposal has already been decided."))
    new, old = description_of(source), replaced_by(source)
    for other in in_force():
        if other.name != new.name and (other.fits(new.files) or new.fits(other.files)):
            raise Refused(
                Message(
                    "The source “%(name)s” already takes files named %(files)s.",
                    name=other.name,
                    files=other.files,
                )
            )
    return [new.written(), old and old.pk]


def retirement_basis(source: Source) -> object:
    if source.state != State.IN_FORCE:
        raise Refused(Message("This source is not in force."))
    return source.pk
