"""What the admin's import page shows, beyond what django-import-export gives its template."""

from typing import Any

from django import template
from django.contrib import admin
from django.db import models
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from tahvil.admin.exchange import key_of

register = template.Library()


@register.simple_tag
def accepted_columns(opts: Any) -> list[dict[str, Any]]:
    owner: Any = admin.site.get_model_admin(opts.model)
    extra = {field.name: field for field in getattr(owner, "extra_file_fields", ())}
    names = [column.name for column in owner.get_import_formats()[0].columns]
    fields = [opts.get_field(name) for name in names if name not in extra] + list(extra.values())
    return [
        {
            "name": field.name,
            "heading": capfirst(field.verbose_name),
            "is_key": field.name in owner.import_keys,
            "needed": not (field.blank or field.has_default() or isinstance(field, models.BooleanField)),
            "holds": _holds(field),
        }
        for field in fields
    ]


def _holds(field: Any) -> str:
    if field.is_relation:
        related = field.related_model._meta
        key = key_of(field.related_model)
        names = {
            "key": related.get_field(key).verbose_name if key != "pk" else "",
            "list": related.verbose_name_plural,
        }
        if field.many_to_many:
            return _("From the list of %(list)s: the %(key)s of each, with commas between") % names
        return _("From the list of %(list)s: its %(key)s") % names
    if field.choices:
        return " / ".join(str(label) for _key, label in field.flatchoices)
    kinds = (
        (models.BooleanField, _("Yes or no")),
        (models.DateTimeField, _("A date and a time, such as 1403/02/02 15:30")),
        (models.DateField, _("A date, such as 1403/02/02")),
        (models.TimeField, _("A time of day, such as 15:30")),
        (models.IntegerField, _("A whole number")),
        (models.DecimalField, _("A decimal, such as 0.001")),
    )
    return next((words for kind, words in kinds if isinstance(field, kind)), field.help_text or _("Text"))


@register.simple_tag
def import_problems(result: Any, opts: Any) -> list[tuple[Any, str, str]]:
    """Each problem's row, column and words."""
    labels = {field.name: capfirst(field.verbose_name) for field in (*opts.fields, *opts.many_to_many)}
    found: list[tuple[Any, str, str]] = [("", "", str(error.error)) for error in result.base_errors]
    found += [(row.number, "", str(error.error)) for row in result.error_rows for error in row.errors]
    for row in result.invalid_rows:
        found += [
            (row.number, labels.get(name, ""), words)
            for name, said in row.error_dict.items()
            for words in said
        ]
    return found


@register.filter
def changed_rows(result: Any) -> list[Any]:
    return [row for row in result.valid_rows() if not row.is_skip()]
