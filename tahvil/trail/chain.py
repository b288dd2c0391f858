"""Add to the audit trail, and check it."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from django.db import models, transaction
from django.utils import timezone

from tahvil.database import check_references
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
    user: Any,
    action: str,
    subject: models.Model,
    before: Mapping[str, Any] | None = None,
    after: Mapping[str, Any] | None = None,
) -> Record:
    """Record an act in the transaction that performs it. `action` is marked with gettext_noop.

    Call it last: it holds the chain's lock until commit, and taking another lock after it could deadlock.
    """
    check_references()  # or the commit would take those locks after this one
    head, _ = Head.objects.select_for_update().get_or_create(pk=1)
    entry = Record(
        number=head.number + 1,
        at=timezone.now(),
        actor=user.get_username() if user else "",
        action=action,
        subject=subject_of(subject),
        label=str(subject),
        before=json.loads(canonical(before or {})),
        after=json.loads(canonical(after or {})),
    )
    entry.hash = entry.hash_after(head.hash)
    entry.save(force_insert=True)
    Head.objects.filter(pk=1).update(number=entry.number, hash=entry.hash)
    return entry


def faults() -> Iterator[Message]:
    head = Head.objects.first()
    number, previous = 0, ""
    entries = Record.objects.order_by("number")
    for entry in (entries.filter(number__lte=head.number) if head else entries).iterator():
        if entry.number != number + 1:
            yield Message("The audit trail lacks record %(number)s.", number=number + 1)
        elif entry.hash != entry.hash_after(previous):
            yield Message("Audit record %(number)s does not match its hash.", number=entry.number)
        number, previous = entry.number, entry.hash
    if (number, previous) != ((head.number, head.hash) if head else (0, "")):
        yield Message("The audit trail does not end where it should, after record %(number)s.", number=number)
