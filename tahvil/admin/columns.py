"""The columns of a list's file, made from its model's fields, with the parsers that uploads use."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from django.db import models
from django.utils import translation

from tahvil.message import Message
from tahvil.persian.fields import CodeField, NameField
from tahvil.tables import cells
from tahvil.tables.reader import Column


def key_of(model: Any) -> str:
    """The field by which files name a row: the model's unique code, or its FILE_KEY within its FILE_SCOPE."""
    unique = (f.name for f in model._meta.fields if f.unique and isinstance(f, models.CharField))
    return getattr(model, "FILE_KEY", "") or next(unique, "pk")


def both_languages(label: Any) -> list[str]:
    words = []
    for language in ("fa", "en"):
        with translation.override(language):
            words.append(str(label))
    return words


def not_defined(code: str) -> Message:
    return Message("“%(code)s” is not defined.", code=code)


def column_for(field: Any, is_key: bool, like: Column | None = None) -> Column:
    """It goes by its field's name, its label in either language, and the headings of the one it is like."""
    persian, english = both_languages(field.verbose_name)
    thing, thing_in_english = both_languages(field.model._meta.verbose_name)
    own = (english, f"{persian} {thing}", f"{thing_in_english} {english}")  # "name", or "broker name"
    column = Column(
        field.name, persian, _parser(field), field.blank or not is_key, "", own, False, key=is_key
    )
    if like is None:
        return column
    parse = column.parse if isinstance(column.parse, cells.KnownCodes) else like.parse
    aliases = (*own, like.name, like.heading, *like.aliases)
    return replace(column, parse=parse, aliases=aliases, hints=like.hints)


def _parser(field: Any) -> Callable[[Any], Any]:
    """The reader tells rows that are not data by their faults. `exchange.Strict` judges the rest."""
    if field.many_to_one and not hasattr(related := field.related_model, "FILE_SCOPE"):
        return _known(related, key_of(related), not_defined)
    if field.choices or field.is_relation:
        return _as_it_is
    if isinstance(field, CodeField) and field.max_length and field.max_length <= 40:
        return _known(field.model, field.name) if field.unique else cells.code
    if isinstance(field, NameField) and field.max_length and field.max_length <= 200:
        return cells.name
    kinds: Any = (
        (models.BooleanField, cells.yes_no),
        (models.DateTimeField, cells.moment),
        (models.DateField, cells.day),
        (models.IntegerField, _figure),
    )
    return next((parse for kind, parse in kinds if isinstance(field, kind)), _as_it_is)


def _known(model: Any, name: str, unknown: Callable[[str], Message] | None = None) -> cells.KnownCodes:
    """A code that lost its zeros in Excel means the row that exists, not a new one."""
    codes = model._default_manager.order_by().values_list(name, flat=True)
    return cells.KnownCodes(map(str, filter(None, codes)), unknown)


def _as_it_is(cell: Any) -> Any:
    return cell


def _figure(cell: Any) -> Any:
    """Not `cells.integer` itself, by which the reader knows a balance that may be a debt."""
    return cells.integer(cell)
