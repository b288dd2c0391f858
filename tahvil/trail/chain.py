"""Add to the audit trail, and check it."""

import json
from collections.abc import Iterable, Iterator, Mapping
from operator import attrgetter
from typing import Any

from django.contrib.auth.models import User
from django.db import models, transaction
from django.utils import timezone

from tahvil.database import check_references, in_pages, insert_rows
from tahvil.hashing import canonical
from tahvil.message import Message
from tahvil.trail.models import Head, Record


def subject_of(instance: models.Model) -> str:
    return f"{instance._meta.label_lower}:{instance.pk}"


def snapshot(instance: models.Model) -> dict[str, Any]:
    """A row's values, for `before` and `after`. Password hashes stay out of the trail."""
    values = {f.name: f.value_from_object(instance) for f in instance._meta.concrete_fields}
    for relation in instance._meta.many_to_many:
        values[relation.name] = sorted(getattr(instance, relation.name).values_list("pk", flat=True))
    values.pop("password", None)
    return values


@transaction.atomic
def record(
    user: User | None,
    action: str,
    subject: models.Model,
    before: Mapping[str, Any] | None = None,
    after: Mapping[str, Any] | None = None,
) -> Record:
    """Record an act in the transaction that performs it. `action` is marked with gettext_noop.

    Call it last: it holds the chain's lock until commit, and taking another lock after it could deadlock.
    """
    entry = _entry(user, action, subject, before, after)
    _link([entry])
    entry.save(force_insert=True)
    return entry


@transaction.atomic
def record_many(
    user: User | None, action: str, acts: Iterable[tuple[models.Model, Mapping[str, Any], Mapping[str, Any]]]
) -> None:
    """Record one action on many subjects, each with its before and after. Call it last, like `record`."""
    entries = [_entry(user, action, *act) for act in acts]
    _link(entries)
    names = [field.name for field in Record._meta.concrete_fields]
    insert_rows(Record, names, map(attrgetter(*names), entries))


def _link(entries: list[Record]) -> None:
    """Number and hash the entries after the chain's head, and move it on."""
    check_references()  # or the commit would take those locks after this one
    head, _ = Head.objects.select_for_update().get_or_create(pk=1)
    now = timezone.now()
    for entry in entries:
        entry.number, entry.at = head.number + 1, now
        entry.hash = entry.hash_after(head.hash)
        head.number, head.hash = entry.number, entry.hash
    Head.objects.filter(pk=1).update(number=head.number, hash=head.hash)


def _entry(
    user: User | None,
    action: str,
    subject: models.Model,
    before: Mapping[str, Any] | None,
    after: Mapping[str, Any] | None,
) -> Record:
    return Record(
        actor=user.get_username() if user else "",
        action=action,
        subject=subject_of(subject),
        label=str(subject),
        before=json.loads(canonical(before or {})),
        after=json.loads(canonical(after or {})),
    )


def faults(number: int = 0, previous: str = "") -> Iterator[Message]:
    """Check the whole trail or, given a record's number and the hash that it had, what follows it."""
    if number and not Record.objects.filter(number=number, hash=previous).exists():
        yield Message("Audit record %(number)s is not what the last audit saw.", number=number)
    head, entries = Head.objects.first(), Record.objects.filter(number__gt=number)
    for entry in in_pages(entries.filter(number__lte=head.number) if head else entries):
        if entry.number != number + 1:
            yield Message("The audit trail lacks record %(number)s.", number=number + 1)
        elif entry.hash != entry.hash_after(previous):
            yield Message("Audit record %(number)s does not match its hash.", number=entry.number)
        number, previous = entry.number, entry.hash
    if (number, previous) != ((head.number, head.hash) if head else (0, "")):
        yield Message("The audit trail does not end where it should, after record %(number)s.", number=number)
