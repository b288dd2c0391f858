"""django-import-export, with our readers, writers and strict parsers in place of its own.

Its default widgets export Jalali dates as empty cells and import 1.9 as 1.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from typing import Any

import tablib
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import models
from django.utils import translation
from django.utils.text import capfirst
from import_export import fields, resources, widgets
from import_export.formats.base_formats import Format

from tahvil.admin.columns import both_languages, column_for, key_of, not_defined
from tahvil.approvals import edits
from tahvil.message import Message, Problem, Refused
from tahvil.persian import text
from tahvil.persian.dates import Day
from tahvil.persian.display import say
from tahvil.persian.fields import CodeField, NameField
from tahvil.tables import allowance, cells, writer
from tahvil.tables.reader import Column, read_table
from tahvil.trail.chain import record, snapshot

__all__ = [
    "IMPORTED",
    "MOST_SHOWN",
    "Resource",
    "Spreadsheet",
    "Strict",
    "StrictMany",
    "Upload",
    "format_for",
    "has_problems",
    "key_of",
    "overtaken",
    "resource_for",
]

MOST_SHOWN = 500  # changed rows, or problems
IMPORTED = translation.gettext_noop("Imported")
_ROW = "#"  # a column of our own, holding each row's number in the file


class Upload(tablib.Dataset):
    notes: Sequence[Problem] = ()


class Spreadsheet(Format):
    """Reads any table that an upload may be, and writes xlsx."""

    columns: Sequence[Column] = ()

    def __init__(self, encoding: str | None = None) -> None:
        self.encoding = None

    def get_title(self) -> str:
        return "xlsx / csv"

    def get_extension(self) -> str:
        return "xlsx"

    def get_content_type(self) -> str:
        return writer.XLSX

    def can_import(self) -> bool:
        return True

    def can_export(self) -> bool:
        return True

    def create_dataset(self, in_stream: bytes) -> tablib.Dataset:
        """A cell that could not be read holds its message, to be listed with its row's other problems."""
        table = read_table(in_stream, "", self.columns)
        allowance.spend(len(table.rows) * max(len(table.headings), 5))
        places, others = {row: at for at, row in enumerate(table.rows)}, []
        for problem in table.problems:
            column, at = table.values.get(problem.column), places.get(problem.row or 0)
            if column is None or at is None or column[at] is not None or table.unlisted or table.pages:
                others.append(problem)
            else:
                column[at] = problem.message
        if others:
            table.check()
        upload = Upload(*table.each(*table.headings), headers=[_ROW, *table.headings])
        upload.notes = table.notes
        return upload

    def export_data(self, dataset: tablib.Dataset, **kwargs: Any) -> bytes:
        return writer.to_xlsx({"Tahvil": [dataset.headers, *dataset]})


class Strict(widgets.Widget):
    """Cleans a cell as the admin's form would clean the same text."""

    def __init__(self, field: Any) -> None:
        super().__init__()
        self.field = field
        self.known: cells.KnownCodes | None = None
        self._rows: dict[str, tuple[cells.KnownCodes, dict[str, Any]]] = {}

    def clean(self, value: Any, row: Any = None, **kwargs: Any) -> Any:
        try:
            return self._clean(value, row)
        except Refused as refusal:
            raise ValueError(say(refusal.problems[0])) from None
        except ValidationError as error:
            raise ValueError(" ".join(error.messages)) from None

    @cached_property
    def _form_field(self) -> Any:
        return self.field.formfield()

    def _clean(self, cell: Any, row: Any) -> Any:
        field: Any = self.field
        if isinstance(cell, Message):
            raise Refused(cell)
        if isinstance(cell, bool | Day) or (isinstance(cell, datetime) and cell.tzinfo):
            return cell  # the reader has parsed it
        blank = cells.is_blank(cell)
        if field.many_to_many:
            return [
                self._related(part, row) for part in re.split("[,،;]", cells.written(cell)) if part.strip()
            ]
        if isinstance(field, models.BooleanField):
            return not blank and cells.yes_no(cell)
        if blank:
            return self._form_field.clean("")
        if field.is_relation:
            return self._related(cell, row)
        if field.choices:
            keys = {str(key): key for key, _ in field.flatchoices}
            labels = {word: key for key, label in field.flatchoices for word in both_languages(label)}
            if isinstance(field, models.IntegerField):
                with suppress(Refused):  # a spreadsheet may write 2 as 2.0
                    cell = str(cells.integer(cell))
            return cells.choice(labels | keys)(cell)
        if isinstance(field, models.DateTimeField):
            return cells.moment(cell)
        if isinstance(field, models.DateField):
            return cells.day(cell)
        if isinstance(field, models.IntegerField):
            return self._form_field.clean(str(cells.integer(cell)))
        if isinstance(field, CodeField):
            return self._form_field.clean(self._code(cell))
        if isinstance(field, NameField):
            cells.check_letters(cells.written(cell))
        return self._form_field.clean(cells.written(cell))

    def _code(self, cell: Any) -> str:
        """A code that lost its zeros in Excel means the row that exists, not a new one."""
        if not self.field.unique:
            return cells.code(cell) if self.field.max_length <= 40 else text.code(cells.written(cell))
        if self.known is None:
            codes = self.field.model._default_manager.values_list(self.field.name, flat=True)
            self.known = cells.KnownCodes(filter(None, codes))
        return self.known(cell)

    def _related(self, cell: Any, row: Any) -> models.Model:
        model, key = self.field.related_model, key_of(self.field.related_model)
        scope = getattr(model, "FILE_SCOPE", "")
        if scope and isinstance(row[scope], Message):
            raise Refused(row[scope])
        within = cells.code(row[scope]) if scope else ""
        if within not in self._rows:
            candidates = model.objects.filter(**{f"{scope}__code": within} if scope else {})
            rows = {str(getattr(candidate, key)): candidate for candidate in candidates}
            self._rows[within] = cells.KnownCodes(rows, not_defined), rows
        known, rows = self._rows[within]
        return rows[known(cell)]

    def render(self, value: Any, obj: Any = None, **kwargs: Any) -> Any:
        if self.field.choices:
            return str(dict(self.field.flatchoices).get(value, value or ""))
        if value is None or not self.field.is_relation:
            return writer.as_cell(value)
        key = key_of(self.field.related_model)
        rows = value.all() if self.field.many_to_many else [value]
        return "، ".join(str(row if key == "pk" else getattr(row, key)) for row in rows)


class StrictMany(Strict, widgets.ManyToManyWidget):
    """django-import-export sets a many-to-many field only through a widget of this class."""

    def __init__(self, field: Any) -> None:
        self.field = field
        self._rows = {}


class Resource(resources.ModelResource):
    class Meta:
        clean_model_instances = True
        skip_unchanged = True
        use_transactions = True
        skip_html_diff = True

    @classmethod
    def field_from_django_field(cls, field_name: str, django_field: Any, readonly: bool) -> fields.Field:
        widget = (StrictMany if django_field.many_to_many else Strict)(django_field)
        return fields.Field(field_name, field_name, widget, readonly=readonly)

    def get_export_headers(self, selected_fields: Any = None) -> list[str]:
        return [capfirst(str(field.widget.field.verbose_name)) for field in self.get_export_fields()]

    def get_diff_headers(self) -> list[str]:
        return self.get_export_headers()

    @classmethod
    def upload_columns(cls) -> Mapping[str, Column]:
        """By field: the column of an upload whose headings and parser it shares."""
        return {}

    def import_data(self, dataset: tablib.Dataset, *args: Any, goes_on: bool = False, **kwargs: Any) -> Any:
        """The file is taken whole or not at all, and its rows keep the numbers a spreadsheet gives them.

        With `goes_on`, the dataset is the next part of the last one's file.
        """
        if not goes_on:
            self._begin()
        result = super().import_data(dataset, *args, **{**kwargs, "rollback_on_validation_errors": True})
        for wrong in (*result.invalid_rows, *result.error_rows):
            wrong.number = dataset[wrong.number - 1][0]
        result.notes = getattr(dataset, "notes", ())
        return result

    def _begin(self) -> None:
        self.first_row: dict[tuple[Any, ...], int] = {}
        self._shown = 0

    def save_checked(self, dataset: tablib.Dataset, user: User | None) -> None:
        """Save a file whose dry run has just passed. Raises Refused if it no longer does."""
        if has_problems(self.import_data(dataset, user=user)):
            raise overtaken()

    def before_import_row(self, row: Any, **kwargs: Any) -> None:
        key = []
        for name in self.get_import_id_fields():
            try:
                key.append(self.fields[name].clean(row))
            except ValueError as error:
                raise ValidationError({name: str(error)}) from None
        if (earlier := self.first_row.setdefault(tuple(key), row[_ROW])) != row[_ROW]:
            raise ValidationError(
                say(Message("This repeats row %(row)s. Keep one of them.", row=str(earlier)))
            )

    def after_init_instance(self, instance: Any, new: bool, row: Any, **kwargs: Any) -> None:
        self.before = {} if new else snapshot(instance)
        self._was = self._rendered(instance) if not new and self._shown < MOST_SHOWN else []

    def _rendered(self, instance: Any) -> list[str]:
        return [str(field.export(instance)) for field in self.get_export_fields()]

    def import_field(self, field: Any, instance: Any, row: Any, is_m2m: bool = False, **kwargs: Any) -> None:
        """An empty cell says neither yes nor no, so it lifts nothing that is stored."""
        is_flag = isinstance(field.widget.field, models.BooleanField)
        if not (is_flag and self.before and row.get(field.column_name) == ""):
            super().import_field(field, instance, row, is_m2m, **kwargs)

    def save_instance(self, instance: Any, is_create: bool, row: Any, **kwargs: Any) -> None:
        """The row is recorded by `save_m2m`, once its relations are set too."""
        super().save_instance(instance, is_create, row, **kwargs)

    def save_m2m(self, instance: Any, row: Any, **kwargs: Any) -> None:
        """The last step of saving a row."""
        super().save_m2m(instance, row, **kwargs)
        after = snapshot(instance)
        try:
            edits.check(type(instance), self.before, after)
        except Refused as refusal:
            raise ValidationError([say(problem) for problem in refusal.problems]) from None
        self._record(instance, after, kwargs.get("user"))
        self._now = self._rendered(instance) if self._shown < MOST_SHOWN else []

    def _record(self, instance: Any, after: dict[str, Any], user: User | None) -> None:
        record(user, IMPORTED, instance, self.before, after)

    def after_import_row(self, row: Any, row_result: Any, **kwargs: Any) -> None:
        """Each cell as it was and as it will be, for the first rows that change."""
        if not row_result.is_skip() and self._now:
            row_result.diff = list(zip(self._was or self._now, self._now, strict=True))
            self._shown += 1


def has_problems(result: Any) -> bool:
    return bool(result.has_errors() or result.has_validation_errors())


def overtaken() -> Refused:
    return Refused(Message("The list changed while the file was being saved. Send the file again."))


def resource_for(
    model: Any, names: Sequence[str], keys: Sequence[str], base: type[Resource] | None = None
) -> type[Resource]:
    options = type("Meta", (), {"model": model, "fields": tuple(names), "import_id_fields": tuple(keys)})
    metaclass: Any = type(Resource)
    return metaclass(model.__name__, (base or Resource,), {"Meta": options})


def format_for(
    model: Any, names: Sequence[str], keys: Sequence[str], like: Mapping[str, Column] | None = None
) -> type[Spreadsheet]:
    """`like` gives, by field, the column of an upload whose headings it takes too."""
    columns = [
        column_for(model._meta.get_field(name), name in keys, (like or {}).get(name)) for name in names
    ]
    return type("Spreadsheet", (Spreadsheet,), {"columns": columns})
