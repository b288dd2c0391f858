"""What placeholders are read from, and how letters write each kind of value. Call these in Persian."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime, time
from decimal import Decimal
from functools import cached_property
from typing import Any

from contracts.calendar import Deadlines, deadlines_of
from contracts.letters.markup import Block
from contracts.models import Announcement, Deliverable, Expiry, SpecVersion, Warehouse
from tahvil.persian import display
from tahvil.persian.dates import Day


@dataclass(frozen=True)
class Source:
    spec: SpecVersion
    draft: Announcement = field(default_factory=Announcement)

    @property
    def expiry(self) -> Expiry:
        assert self.draft.expiry
        return self.draft.expiry

    @cached_property
    def due(self) -> Deadlines:
        return deadlines_of(self.expiry)

    @cached_property
    def deliverables(self) -> list[Deliverable]:
        return list(self.expiry.deliverables.select_related("warehouse").order_by("id"))

    @cached_property
    def warehouses(self) -> list[Warehouse]:
        own = [asset.warehouse for asset in self.deliverables if asset.warehouse]
        return list(dict.fromkeys([*own, *self.expiry.warehouses.all()]))


@dataclass(frozen=True)
class Vocabulary:
    """Placeholders by their Persian names. A text or block of None is not set, and cannot be printed."""

    texts: dict[str, Callable[[Source], str | None]] = field(default_factory=dict)
    blocks: dict[str, Callable[[Source], Block | None]] = field(default_factory=dict)
    conditions: dict[str, Callable[[Source], Any]] = field(default_factory=dict)

    def __or__(self, other: "Vocabulary") -> "Vocabulary":
        return Vocabulary(
            self.texts | other.texts, self.blocks | other.blocks, self.conditions | other.conditions
        )

    def values(self, source: Source) -> dict[str, Any]:
        return {
            **{name: read(source) or None for name, read in self.texts.items()},
            **{name: read(source) for name, read in self.blocks.items()},
            **{name: bool(holds(source)) for name, holds in self.conditions.items()},
        }


def number(value: int | Decimal | None) -> str | None:
    return None if value is None else display.number(value)


def percent(rate: Decimal | None) -> str | None:
    return None if rate is None else display.percent(rate)


def clock(when: time | datetime | None) -> str | None:
    return display.clock(when) if when else None


def day(when: Day | datetime | None) -> str | None:
    return f"{display.weekday(when)} {display.day(when)}" if when else None


def moment(when: datetime | None) -> str | None:
    return f"ساعت {clock(when)} روز {day(when)}" if when else None


def joined(names: Iterable[str]) -> str:
    *others, last = list(names) or [""]
    return f"{'، '.join(others)} و {last}" if others else last


def table(style: str, head: list[str], rows: Iterable[Iterable[str | None]]) -> Block | None:
    """`style` is a class in announcement.css."""
    cells = [[cell or "—" for cell in row] for row in rows]
    return {"kind": "table", "style": style, "head": head, "rows": cells} if cells else None


def formula(result: str, *parts: str | tuple[str, str]) -> Block:
    """A pair is the whole part of a fraction."""
    terms = [
        {"text": part} if isinstance(part, str) else {"over": part[0], "under": part[1]} for part in parts
    ]
    return {"kind": "formula", "result": result, "terms": terms}
