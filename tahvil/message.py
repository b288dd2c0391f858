"""Words for people, kept as values so that they can be stored now and translated when read.

This module is plain Python, so the engine may use it. `tahvil.persian.display.say` translates.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any, TypeAlias

from tahvil.persian.dates import Day, format_day, format_moment, parse_day
from tahvil.plurals import agree

Value: TypeAlias = "int | Decimal | str | Day | datetime | Message"


@dataclass(frozen=True, init=False)
class Message:
    """An English source string with named values: `Message("%(n)s contracts", n=3)`."""

    text: str
    values: dict[str, Value]

    def __init__(self, text: str, /, **values: Value) -> None:
        object.__setattr__(self, "text", text)
        object.__setattr__(self, "values", values)

    def __str__(self) -> str:
        return agree(self.text, self.values) % {name: plain(value) for name, value in self.values.items()}

    def to_json(self) -> dict[str, Any]:
        return {"text": self.text, "values": {name: _pack(value) for name, value in self.values.items()}}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Message:
        return cls(data["text"], **{name: _unpack(value) for name, value in data["values"].items()})


def plain(value: Value) -> str:
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, Decimal):
        return f"{value.normalize():,f}"
    if isinstance(value, datetime):
        return format_moment(value)
    if isinstance(value, Day):
        return format_day(value)
    return str(value)


def _pack(value: Value) -> Any:
    if isinstance(value, Message):
        return value.to_json()
    if isinstance(value, Decimal):
        return {"decimal": str(value)}
    if isinstance(value, datetime):
        return {"moment": value.isoformat()}
    if isinstance(value, Day):
        return {"day": format_day(value)}
    return value


def _unpack(value: Any) -> Value:
    if not isinstance(value, dict):
        return value
    if "decimal" in value:
        return Decimal(value["decimal"])
    if "moment" in value:
        return datetime.fromisoformat(value["moment"])
    return parse_day(value["day"]) if "day" in value else Message.from_json(value)


@dataclass(frozen=True)
class Problem:
    """A message and, if it is about a file, where: the row as a spreadsheet numbers it."""

    message: Message
    file: str = ""
    row: int | None = None
    column: str = ""
    heading: str = ""  # the column's heading as the file spells it

    def __str__(self) -> str:
        column = self.column + (f" ({self.heading})" if self.heading not in ("", self.column) else "")
        place = [self.file, f"row {self.row}" if self.row else "", f"column {column}" if column else ""]
        where = ", ".join(part for part in place if part)
        return f"{where}: {self.message}" if where else str(self.message)

    def to_json(self) -> dict[str, Any]:
        return {**vars(self), "message": self.message.to_json()}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Problem:
        return cls(**{**data, "message": Message.from_json(data["message"])})


class Refused(Exception):
    """Bad input, or a step out of turn. Nothing was changed, and `problems` says why."""

    def __init__(self, *problems: Problem | Message) -> None:
        self.problems = [p if isinstance(p, Problem) else Problem(p) for p in problems]
        super().__init__(*self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def refuse_if(problems: Iterable[Problem | Message]) -> None:
    if found := list(problems):
        raise Refused(*found)


def listing(names: Iterable[str], most: int = 8) -> Message:
    """The first few of a list that may be long, for use inside a message."""
    everything = list(names)
    shown = " · ".join(everything[:most])
    if len(everything) <= most:
        return Message("%(names)s", names=shown)
    return Message("%(names)s and %(more)s more", names=shown, more=len(everything) - most)
