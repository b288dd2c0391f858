"""Edits of tables that wait for a second person, because money or an issued document rests on the row.

An app says which rows those are with `guard`, in its guards.py.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from django.apps import apps
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import models, transaction
from django.utils import translation
from django.utils.text import capfirst
from django.utils.translation import gettext_noop

from tahvil.admin.values import written
from tahvil.approvals import decisions
from tahvil.approvals.models import Edit, Proposal
from tahvil.hashing import canonical
from tahvil.message import Message, Refused
from tahvil.persian.dates import parse_day
from tahvil.persian.fields import DayField
from tahvil.trail.chain import record, snapshot

EDIT = "table-edit"
Values = Mapping[str, Any]  # a row's snapshot; empty for a row that does not exist
Rule = Callable[[Any], Message | None]


@dataclass(frozen=True)
class Guard:
    rule: Rule
    fields: tuple[str, ...]
    free_to_fill: bool


_guards: dict[type[models.Model], list[Guard]] = defaultdict(list)
# For a model whose admin does more than `save()`: a function of the stored row and the changed one.
SAVERS: dict[type[models.Model], Callable[[Any, Any], None]] = {}
# For a model whose admin does more than `delete()`.
DELETERS: dict[type[models.Model], Callable[[Any], None]] = {}


class NeedsApproval(Refused):
    def __init__(self, why: Message, model: type[models.Model], before: Values, after: Values) -> None:
        self.why, self.model, self.before, self.after = why, model, before, after
        super().__init__(
            why, Message("Make this change on the row's own page, for a second person to approve.")
        )


def guard(model: type[models.Model], *fields: str, free_to_fill: bool = False) -> Callable[[Rule], Rule]:
    """Register a function that says what rests on these fields of a row, if anything does.

    It is asked of the row as it was and as it would be, and must not mind which of the two is stored.
    """

    def register(rule: Rule) -> Rule:
        _guards[model].append(Guard(rule, fields, free_to_fill))
        return rule

    return register


def check(model: type[models.Model], before: Values, after: Values) -> None:
    """Raise NeedsApproval if one person may not add, change or delete this row."""
    for one in _guards.get(model, ()):
        changed = [name for name in one.fields if before.get(name) != after.get(name)]
        if any(before.get(name) for name in changed) if one.free_to_fill else changed:
            for values in filter(None, (before, after)):
                plain = {f.attname: values[f.name] for f in model._meta.concrete_fields if f.name in values}
                if why := one.rule(model(**plain)):
                    raise NeedsApproval(why, model, before, after)


def _as_json(values: Values, names: list[str]) -> dict[str, Any]:
    return json.loads(canonical({name: values[name] for name in names if name in values}))


@transaction.atomic
def propose(held: NeedsApproval, user: User) -> Proposal:
    """Propose the edit that `check` held back. Whatever was saved of it must have been rolled back."""
    model, before, after = held.model, held.before, held.after
    fields = (*model._meta.concrete_fields, *model._meta.many_to_many)
    editable = [field.name for field in fields if field.editable and not field.primary_key]
    names = [name for name in editable if before.get(name) != after.get(name)]
    row = model._default_manager.get(pk=before["id"]) if before else None
    edit = Edit.objects.create(
        table=model._meta.label_lower,
        row=row.pk if row else None,
        before=_as_json(before, names),
        after=_as_json(after, names),
        why=held.why.to_json(),
    )
    named = {"table": Message(_source_of(model._meta.verbose_name)), "row": str(row or _edited(edit))}
    title = Message("Change %(table)s: %(row)s", **named)
    if not (before and after):
        title = (
            Message("Add %(table)s: %(row)s", **named)
            if after
            else Message("Delete %(table)s: %(row)s", **named)
        )
    return decisions.propose(EDIT, edit, user, title, before=edit.before, after=edit.after)


def _source_of(label: Any) -> str:
    with translation.override(None):
        return str(label)


def _field(edit: Edit, name: str) -> Any:
    return apps.get_model(edit.table)._meta.get_field(name)


def _value(field: Any, stored: Any) -> Any:
    if stored is None or field.is_relation:
        return stored
    return parse_day(stored) if isinstance(field, DayField) else field.to_python(stored)


def _stored(edit: Edit) -> Any:
    """The row as it stands, locked if in a transaction; None for one that is to be added."""
    if edit.row is None:
        return None
    row = (
        apps.get_model(edit.table)._default_manager.select_for_update(no_key=True).filter(pk=edit.row).first()
    )
    if row is None:
        raise Refused(Message("What was proposed no longer exists."))
    return row


def _edited(edit: Edit) -> Any:
    row = _stored(edit) or apps.get_model(edit.table)()
    for name, stored in edit.after.items():
        if not (field := _field(edit, name)).many_to_many:
            setattr(row, field.attname, _value(field, stored))
    return row


def basis(edit: Edit) -> Any:
    row = _stored(edit)
    return [edit.after, row and _as_json(snapshot(row), list(edit.before))]


def perform(edit: Edit, proposal: Proposal) -> None:
    old = _stored(edit)
    before = snapshot(old) if old else {}
    if not edit.after:
        record(proposal.decided_by, gettext_noop("Deleted"), old, before)
        try:
            DELETERS.get(type(old), lambda row: row.delete())(old)
        except models.ProtectedError:
            raise Refused(
                Message("Something changed after this was proposed. It must be proposed again.")
            ) from None
        return
    row = _edited(edit)
    try:
        row.full_clean(exclude=[field.name for field in row._meta.fields if not field.editable])
    except ValidationError as error:
        raise Refused(*(Message("%(problem)s", problem=text) for text in error.messages)) from None
    SAVERS.get(type(row), lambda old, new: new.save())(old, row)
    for name, stored in edit.after.items():
        if _field(edit, name).many_to_many:
            getattr(row, name).set(stored)
    action = gettext_noop("Changed") if old else gettext_noop("Added")
    record(proposal.decided_by, action, row, before, snapshot(row))


def _shown(field: Any, stored: Any) -> str:
    if field.is_relation:
        rows = field.related_model._default_manager.filter(
            pk__in=stored or [] if field.many_to_many else [stored]
        )
        return " · ".join(map(str, rows)) or "—"
    value = _value(field, stored)
    return str(dict(field.flatchoices).get(value) or written(value) or value or "—")


def differences(edit: Edit, proposal: Proposal) -> dict[str, Any]:
    """For admin/proposed_edit.html: each field's label, what it was and what it becomes."""
    fields = [_field(edit, name) for name in {**edit.before, **edit.after}]
    rows = [
        (
            capfirst(field.verbose_name),
            *(_shown(field, side.get(field.name)) for side in (edit.before, edit.after)),
        )
        for field in sorted(fields)
    ]
    return {"why": edit.why, "differences": rows}
