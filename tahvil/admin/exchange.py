"""django-import-export, with our readers, writers and strict parsers in place of its own.

Its default widgets export Jalali dates as empty cells and import 1.9 as 1.
"""

import re
from collections.abc import Sequence
from typing import Any

import tablib
from django.core.exceptions import ValidationError
from django.db import models
from django.utils import translation
from django.utils.text import capfirst
from import_export import fields, resources, widgets
from import_export.formats.base_formats import Format

from tahvil.approvals import edits
from tahvil.message import Message, Problem, Refused
from tahvil.persian.display import say
from tahvil.persian.fields import CodeField, NameField
from tahvil.tables import cells, writer
from tahvil.tables.reader import Column, read_table
from tahvil.trail.chain import record, snapshot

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
        table = read_table(in_stream, "", self.columns)
        table.check()
        upload = Upload(*table.each(*table.headings), headers=[_ROW, *table.headings])
        upload.notes = table.notes
        return upload

    def export_data(self, dataset: tablib.Dataset, **kwargs: Any) -> bytes:
        return writer.to_xlsx({"Tahvil": [dataset.headers, *dataset]})


def key_of(model: Any) -> str:
    """The field by which files name a row: the model's unique code, or its FILE_KEY within its FILE_SCOPE."""
    unique = (f.name for f in model._meta.fields if f.unique and isinstance(f, models.CharField))
    return getattr(model, "FILE_KEY", "") or next(unique, "pk")


class Strict(widgets.Widget):
    """Cleans a cell as the admin's form would clean the same text."""

    def __init__(self, field: Any) -> None:
        super().__init__()
        self.field = field
        self.known: cells.KnownCodes | None = None

    def clean(self, value: Any, row: Any = None, **kwargs: Any) -> Any:
        try:
            return self._clean(value, row)
        except Refused as refusal:
            raise ValueError(say(refusal.problems[0])) from None
        except ValidationError as error:
            raise ValueError(" ".join(error.messages)) from None

    def _clean(self, cell: Any, row: Any) -> Any:
        field: Any = self.field
        blank = cells.is_blank(cell)
        if field.many_to_many:
            return [
                self._related(part, row) for part in re.split("[,،;]", cells.written(cell)) if part.strip()
            ]
        if isinstance(field, models.BooleanField):
            return not blank and cells.yes_no(cell)
        if blank:
            return field.formfield().clean("")
        if field.is_relation:
            return self._related(cell, row)
        if field.choices:
            keys = {str(key): key for key, _ in field.flatchoices}
            labels = {word: key for key, label in field.flatchoices for word in _both_languages(label)}
            return cells.choice(labels | keys)(cell)
        if isinstance(field, models.DateTimeField):
            return cells.moment(cell)
        if isinstance(field, models.DateField):
            return cells.day(cell)
        if isinstance(field, models.IntegerField):
            return self.field.formfield().clean(str(cells.integer(cell)))
        if isinstance(field, CodeField):
            return field.formfield().clean(self._code(cell))
        if isinstance(field, NameField):
            cells.check_letters(cells.written(cell))
        return field.formfield().clean(cells.written(cell))

    def _code(self, cell: Any) -> str:
        """A code that lost its zeros in Excel means the row that exists, not a new one."""
        if not self.field.unique:
            return cells.code(cell)
        if self.known is None:
            codes = self.field.model._default_manager.values_list(self.field.name, flat=True)
            self.known = cells.KnownCodes(filter(None, codes))
        return self.known(cell)

    def _related(self, cell: Any, row: Any) -> models.Model:
        model, key = self.field.related_model, key_of(self.field.related_model)
        candidates = model.objects.all()
        if scope := getattr(model, "FILE_SCOPE", ""):
            candidates = candidates.filter(**{f"{scope}__code": cells.code(row[scope])})
        codes = candidates.values_list(key, flat=True)
        known = cells.KnownCodes(codes, lambda code: Message("“%(code)s” is not defined.", code=code))
        return candidates.get(**{key: known(cell)})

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


class Resource(resources.ModelResource):
    class Meta:
        clean_model_instances = True
        skip_unchanged = True
        use_transactions = True

    @classmethod
    def field_from_django_field(cls, field_name: str, django_field: Any, readonly: bool) -> fields.Field:
        widget = (StrictMany if django_field.many_to_many else Strict)(django_field)
        return fields.Field(field_name, field_name, widget, readonly=readonly)

    def get_export_headers(self, selected_fields: Any = None) -> list[str]:
        return [capfirst(str(field.widget.field.verbose_name)) for field in self.get_export_fields()]

    def get_diff_headers(self) -> list[str]:
        return self.get_export_headers()

    def import_data(self, dataset: tablib.Dataset, *args: Any, **kwargs: Any) -> Any:
        """The file is taken whole or not at all, and its rows keep the numbers a spreadsheet gives them."""
        self.first_row: dict[tuple[Any, ...], int] = {}
        result = super().import_data(dataset, *args, **{**kwargs, "rollback_on_validation_errors": True})
        for wrong in (*result.invalid_rows, *result.error_rows):
            wrong.number = dataset[wrong.number - 1][0]
        result.notes = getattr(dataset, "notes", ())
        return result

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

    def save_m2m(self, instance: Any, row: Any, **kwargs: Any) -> None:
        """The last step of saving a row."""
        super().save_m2m(instance, row, **kwargs)
        try:
            edits.check(type(instance), self.before, snapshot(instance))
        except Refused as refusal:
            raise ValidationError([say(problem) for problem in refusal.problems]) from None
        record(
            kwargs.get("user"),
            translation.gettext_noop("Imported"),
            instance,
            self.before,
            snapshot(instance),
        )


def resource_for(model: Any, names: Sequence[str], keys: Sequence[str]) -> type[Resource]:
    options = type("Meta", (), {"model": model, "fields": tuple(names), "import_id_fields": tuple(keys)})
    metaclass: Any = type(Resource)
    return metaclass(model.__name__, (Resource,), {"Meta": options})


def format_for(model: Any, names: Sequence[str], keys: Sequence[str]) -> type[Spreadsheet]:
    """A column goes by its field's name, or by its label in either language."""
    columns = []
    for name in names:
        field = model._meta.get_field(name)
        persian, english = _both_languages(field.verbose_name)
        parse = _figure if isinstance(field, models.IntegerField) and not field.choices else _as_it_is
        optional = field.blank or name not in keys
        columns.append(Column(name, persian, parse, optional, "", (english,), summed=False))
    return type("Spreadsheet", (Spreadsheet,), {"columns": columns})


def _both_languages(label: Any) -> list[str]:
    words = []
    for language in ("fa", "en"):
        with translation.override(language):
            words.append(str(label))
    return words


def _as_it_is(cell: Any) -> Any:
    return cell


def _figure(cell: Any) -> Any:
    """As a number where it is one, which lets the reader know a totals row. `Strict` judges the rest."""
    try:
        return cells.integer(cell)
    except Refused:
        return cell
