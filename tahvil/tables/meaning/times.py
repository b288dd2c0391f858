"""A date whose time is in another column, and times that may not be Tehran's."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime, time, timedelta

from tahvil.message import Message, Problem
from tahvil.persian import dates
from tahvil.tables import cells, shapes, wording
from tahvil.tables.draft import Draft
from tahvil.tables.grid import Broken, Cell
from tahvil.tables.layout import Column, Layout, heading_key, is_empty, words
from tahvil.tables.meaning.unread import Said, Unused
from tahvil.tables.naming import key

_PLAIN_CLOCK = re.compile(r"\d\d:\d\d:\d\d", re.ASCII)


def join(layout: Layout, columns: Sequence[Column]) -> None:
    for column in columns:
        if column.parse is cells.moment:
            _join(layout, column)
            _give_day(layout, column, compact=layout.answer is not None)


def join_named(layout: Layout, columns: Sequence[Column]) -> None:
    """Where a person has said which columns hold a moment. Of two, the first named is its date."""
    for column in (c for c in columns if c.parse is cells.moment):
        own = [x for x, name in enumerate(layout.found) if name == column.name]
        if len(own) == 2:
            day, clock = sorted(own, key=lambda x: key(layout.heading(x)) != key(column.heading))
            layout.found[clock] = None
            shapes.join(layout, day, clock, _moment)
        else:
            _give_day(layout, column, compact=True)


def _give_day(layout: Layout, column: Column, compact: bool) -> None:
    """Date the cells that hold only a time. Unless `compact`, 110500 is none: it may as well be a date."""

    def time_in(cell: Cell) -> str | None:
        if isinstance(cell, str) and _PLAIN_CLOCK.fullmatch(cell):
            return cell
        return _clock(cell) if compact or not words(cell).isdigit() else None

    place = layout.places.get(column.name)
    if not column.day or place is None or not any(map(time_in, shapes.sample(layout, place))):
        return
    rows, date, layout.undated = layout.sheet.rows, dates.format_day(column.day), True
    for at in range(layout.top + 1, len(rows)):
        if place < len(row := rows[at]) and (clock := time_in(row[place])):
            rows[at] = (*row[:place], f"{date} {clock}", *row[place + 1 :])


def doubt_words(draft: Draft, said: Sequence[Said]) -> Iterator[Problem]:
    for it in said if _name_no_zone(draft) else ():
        if wording.NOT_TEHRAN.search(wording.spelt(it.text)):
            yield it.problem(_another_clock(it.text))


def doubt_column(draft: Draft, it: Unused) -> Message | None:
    moments = (p for p in draft.parsed if p.column.parse is cells.moment)
    bare = any(all(cells.bare_day(p.raw[at]) for at in draft.data()) for p in moments)
    if bare and any(":" in word and _clock(word) for word in it.said):
        return Message(
            "“%(found)s” holds times of day, and the dates have none. Write each time with its date.",
            found=it.name,
        )
    zones = [word for word in sorted(it.said) if wording.NOT_TEHRAN.fullmatch(word)]
    return _another_clock(zones[0]) if zones and _name_no_zone(draft) else None


def _name_no_zone(draft: Draft) -> bool:
    times = (words(cell) for p in draft.parsed if p.column.parse is cells.moment for cell in p.raw[:5])
    return any(":" in text and not re.search(r"(?:z|utc|[+-]\d\d:?\d\d)$", text) for text in times)


def _another_clock(text: str) -> Message:
    return Message(
        "“%(text)s” names another clock. Write times as in Tehran, and remove it.", text=text[:120]
    )


def _join(layout: Layout, column: Column) -> None:
    own, spare = [x for x, name in enumerate(layout.found) if name == column.name], shapes.spare(layout)
    if not spare:
        return
    # "Date of trade" and "Time of trade" go before a bare "Date" and "Time".
    topics = {_topic(name) for name in (column.heading, column.name, *column.aliases)}
    named = [x for x in spare if layout.heading(x) and _topic(layout.heading(x)) in topics - {""}]
    bare = [x for x in spare if layout.heading(x) and not _topic(layout.heading(x))]
    beside = [x for x in spare if not layout.heading(x) and (x - 1 in own or x + 1 in own)]
    choices = [own, named, beside, bare]
    day, clock = (_only(layout, choices, test) for test in (cells.bare_day, _clock))
    if day is not None and clock is not None and {day, clock} >= set(own) and day != clock:
        layout.found = [None if x == clock else name for x, name in enumerate(layout.found)]
        _take(layout, day, column)
        shapes.join(layout, day, clock, _moment)
        shapes.note(layout, clock, column)
    elif not own and (whole := _only(layout, choices, is_moment)) is not None:
        _take(layout, whole, column)
    elif not own and column.day and day is None and clock is not None:
        _take(layout, clock, column)
    if (place := layout.places.get(column.name)) is not None:
        part = _only(
            layout, [shapes.spare(layout)], lambda cell: bool(dates.PART_OF_DAY.fullmatch(words(cell)))
        )
        if part is not None:
            shapes.join(
                layout, place, part, lambda moment, said: shapes.followed(moment, cells.written(said))
            )


def _take(layout: Layout, place: int, column: Column) -> None:
    while len(layout.found) <= place:
        layout.found.append(None)
        layout.headings.append("")
    layout.found[place] = column.name


def _topic(heading: str) -> str:
    """What a heading gives the date or time of: the same for "traded_at" and "Trade date"."""
    return re.sub(r"(?:ted|ed|e|t)$", "", heading_key(wording.WHEN.sub("", words(heading))))


def _only(layout: Layout, choices: Sequence[Sequence[int]], test: Callable[[Cell], object]) -> int | None:
    """The one column whose cells mostly pass, among the first choices that have any."""
    for places in choices:
        samples = {x: shapes.sample(layout, x) for x in places}
        if fitting := [x for x, sample in samples.items() if 2 * len([*filter(test, sample)]) > len(sample)]:
            return fitting[0] if len(fitting) == 1 else None
    return None


def _clock(cell: Cell) -> str | None:
    if isinstance(cell, float) and 0 < cell < 1:  # Excel's share of a day, with its format lost
        cell = timedelta(days=cell)
    if isinstance(cell, timedelta) and timedelta(0) <= cell < timedelta(1):
        cell = (datetime.min + cell).time()
    if isinstance(cell, datetime) and cell.year <= 1904:
        cell = cell.time()
    if isinstance(cell, time):  # Excel's times miss by a hair
        return f"{datetime.combine(datetime.min, cell) + timedelta(milliseconds=500):%H:%M:%S}"
    text = words(cell)
    if compact := re.fullmatch(r"(\d\d?)(\d\d)(\d\d)", text) or re.fullmatch(r"(\d\d?)(\d\d)", text):
        text = ":".join(compact.groups())
    with suppress(ValueError):
        dates.parse_clock(text)
        return text
    return None


def is_moment(cell: Cell) -> bool:
    return cells.tried(cells.moment, cell) is not None


def _moment(day: Cell, clock: Cell) -> Cell:
    if isinstance(day, Broken) or isinstance(clock, Broken):
        return day if isinstance(day, Broken) else clock
    if not (date := cells.bare_day(day)):
        return day if is_empty(clock) else f"{cells.written(day)} {cells.written(clock)}".strip()
    return f"{date} {_clock(clock) or cells.written(clock)}".strip()
