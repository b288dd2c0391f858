"""Layouts that spread one value over several cells, rewritten so that each value has a cell of its own.

Each is rewritten only where it can mean one thing. The rest is left as it is, for `leftovers` to ask about.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime, time, timedelta

from tahvil.message import Message, Problem, Refused
from tahvil.persian import dates
from tahvil.tables import cells, groups, wording
from tahvil.tables.grid import ANYWHERE, Broken, Cell, Merged, Row
from tahvil.tables.layout import (
    NOTHING,
    RIALS,
    Column,
    Layout,
    cell_at,
    heading_key,
    is_empty,
    texts,
    total_label,
    words,
)

_SAMPLE = 200
_MIDNIGHT = re.compile(r"[ t]?(?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?(?:am|ق\.? ?ظ)\.?)$")


def straighten(layout: Layout, columns: Sequence[Column]) -> None:
    groups.spread(layout, columns)
    for column in columns:
        if column.name in layout.places and not layout.answer:
            _under_merged_heading(layout, column)
    for column in columns:
        if column.parse is cells.moment:
            _date_and_time(layout, column)
    _signs(layout, columns)
    _units(layout, columns)


def _data(layout: Layout, rows: Sequence[Row]) -> Iterator[Row]:
    """The rows that look like data, before any is parsed."""
    for row in rows:
        said = texts(row)
        if len(said) > 1 and not (wording.FOOTER.match(said[0]) or total_label(row) or layout.repeats(row)):
            yield row


def _sample(layout: Layout, place: int) -> list[Cell]:
    rows = _data(layout, layout.sheet.rows[layout.top + 1 : layout.top + _SAMPLE])
    return [cell for row in rows if not cells.is_blank(cell := cell_at(row, place))]


def _spare(layout: Layout) -> list[int]:
    width = max(map(len, layout.sheet.rows[layout.top : layout.top + _SAMPLE]))
    return [x for x in range(width) if x not in layout.places.values() and x not in layout.settled]


def _join(layout: Layout, into: int, source: int, joined: Callable[[Cell, Cell], Cell]) -> None:
    rows = layout.sheet.rows
    for at in range(layout.top + 1, len(rows)):
        if source < len(row := rows[at]) > into and not layout.repeats(row):
            rows[at] = (*row[:into], joined(row[into], row[source]), *row[into + 1 :])
    layout.settled.add(source)


def _note(layout: Layout, source: int, column: Column) -> None:
    if heading := layout.heading(source):
        message = Message(
            "“%(found)s” was read together with “%(heading)s”.", found=heading, heading=column.heading
        )
        layout.notes.append(Problem(message, row=layout.number))


# A heading merged over several columns


def _under_merged_heading(layout: Layout, column: Column) -> None:
    """Its text is kept in the first of them, and its values may be in any one."""
    place = layout.places[column.name]
    others = range(place + 1, place + layout.sheet.spans.get((layout.number, place), 1))
    if not others or any(not is_empty(cell_at(row, place)) for row in _data(layout, layout.body)):
        return
    filled = [x for x in others if any(not is_empty(cell_at(row, x)) for row in _data(layout, layout.body))]
    if len(filled) == 1:
        _join(layout, place, filled[0], lambda own, other: other if cells.is_blank(own) else own)


# A date in one column, and its time in another


def _date_and_time(layout: Layout, column: Column) -> None:
    own, spare = [x for x, name in enumerate(layout.found) if name == column.name], _spare(layout)
    if not spare:
        return
    # "Date of trade" and "Time of trade" go before a bare "Date" and "Time".
    topics = {_topic(name) for name in (column.heading, column.name, *column.aliases)}
    named = [x for x in spare if layout.heading(x) and _topic(layout.heading(x)) in topics - {""}]
    bare = [x for x in spare if layout.heading(x) and not _topic(layout.heading(x))]
    beside = [x for x in spare if not layout.heading(x) and (x - 1 in own or x + 1 in own)]
    choices = [own, named, beside, bare]
    day, clock = (_only(layout, choices, test) for test in (is_bare_day, is_clock))
    if day is not None and clock is not None and {day, clock} >= set(own) and day != clock:
        layout.found = [None if x == clock else name for x, name in enumerate(layout.found)]
        _take(layout, day, column)
        _join(layout, day, clock, _moment)
        _note(layout, clock, column)
    elif not own and (whole := _only(layout, choices, _is_moment)) is not None:
        _take(layout, whole, column)
    if (place := layout.places.get(column.name)) is not None:
        part = _only(layout, [_spare(layout)], lambda cell: bool(dates.PART_OF_DAY.fullmatch(words(cell))))
        if part is not None:
            _join(layout, place, part, lambda moment, said: _followed(moment, cells.written(said)))


def _take(layout: Layout, place: int, column: Column) -> None:
    while len(layout.found) <= place:
        layout.found.append(None)
        layout.headings.append("")
    layout.found[place] = column.name


def _topic(heading: str) -> str:
    """What a heading gives the date or time of: the same for "traded_at" and "Trade date"."""
    return re.sub(r"(?:ted|ed|e|t)$", "", heading_key(wording.WHEN.sub("", words(heading))))


def _only(layout: Layout, choices: Sequence[Sequence[int]], test: Callable[[Cell], bool]) -> int | None:
    """The one column whose cells mostly pass, among the first choices that have any."""
    for places in choices:
        samples = {x: _sample(layout, x) for x in places}
        if fitting := [x for x, sample in samples.items() if 2 * sum(map(test, sample)) > len(sample)]:
            return fitting[0] if len(fitting) == 1 else None
    return None


def _day(cell: Cell) -> str | None:
    """The date in a cell that has no time, or midnight for one."""
    text = _MIDNIGHT.sub("", words(cell))
    if ":" in text or not re.search(r"\d{4}", text):
        return None
    if re.fullmatch(r"\d\d?([/.-])\d\d?\1\d{4}", text):
        return text  # its order is told later, by the whole column
    with suppress(Refused):
        return None if re.fullmatch(r"\d{5}[.,/]\d+", text) else dates.format_day(cells.day(text))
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


def is_bare_day(cell: Cell) -> bool:
    return _day(cell) is not None


def is_clock(cell: Cell) -> bool:
    return _clock(cell) is not None


def _is_moment(cell: Cell) -> bool:
    with suppress(Refused):
        return bool(cells.moment(cell))
    return False


def _moment(day: Cell, clock: Cell) -> Cell:
    if isinstance(day, Broken) or isinstance(clock, Broken):
        return day if isinstance(day, Broken) else clock
    if not (date := _day(day)):
        return day if is_empty(clock) else f"{cells.written(day)} {cells.written(clock)}".strip()
    return f"{date} {_clock(clock) or cells.written(clock)}".strip()


# A sign or a unit in a column of its own


def _followed(cell: Cell, said: str) -> Cell:
    is_figure = not isinstance(cell, Broken | Merged) and re.search(r"\d", cells.written(cell))
    return f"{cells.written(cell)} {said}" if is_figure and said else cell


def _beside(layout: Layout, headings: re.Pattern[str]) -> Iterator[tuple[int, set[str]]]:
    """Each spare column under one of these headings or under none, with the words in it."""
    for place in _spare(layout):
        if not (heading := words(layout.heading(place))) or headings.fullmatch(heading):
            distinct = {cell_at(row, place) for row in layout.body if not layout.repeats(row)}
            if said := {words(cell) for cell in distinct if not total_label([cell])} - {""}:
                yield place, said


def _signs(layout: Layout, columns: Sequence[Column]) -> None:
    signed = [c for c in columns if c.parse is cells.integer and c.name in layout.places]
    found = list(_beside(layout, wording.SIGN_OR_STATE)) if len(signed) == 1 else []
    meanings = {place: meant for place, said in found if (meant := _meanings(said, layout.heading(place)))}
    if len(meanings) != 1:
        return
    ((place, meant),), into = meanings.items(), layout.places[signed[0].name]
    unmarked = (row for row in _data(layout, layout.body) if words(cell_at(row, place)) not in meant)
    if (layout.heading(place) or abs(place - into) == 1) and not (
        "credit" in meant.values() and any(re.search("[1-9]", words(cell_at(row, into))) for row in unmarked)
    ):
        _join(layout, into, place, lambda figure, sign: _followed(figure, meant.get(words(sign), "")))
        _note(layout, place, signed[0])
        layout.signed = True


def _meanings(said: set[str], heading: str) -> dict[str, str]:
    """A dash, a D or a C is a sign only under a heading that says so."""
    said = said if "+" in said else said - NOTHING
    if any(len(word) == 1 for word in said) and not wording.SIGN_HEADING.fullmatch(words(heading)):
        return {}
    signs = {"debit": wording.DEBIT, "credit": wording.CREDIT}
    meant = {word: sign for word in said for sign, pattern in signs.items() if pattern.fullmatch(word)}
    return meant if len(meant) == len(said) else {}


def _units(layout: Layout, columns: Sequence[Column]) -> None:
    money = {layout.places[c.name]: c for c in columns if c.unit == RIALS and c.name in layout.places}
    found = list(_beside(layout, wording.UNIT_OR_SCALE)) if money else []
    found = [(place, said) for place, said in found if all(map(wording.is_unit, said - NOTHING))]
    for place, said in found:
        factors = {unit.factor for word in said for unit in wording.units(word)}
        for_all = len(found) == 1 and layout.heading(place) and place - 1 not in _spare(layout)
        if factors == {1}:
            layout.sheet.margins.append((ANYWHERE, "ریال"))
        elif factors and 0 not in factors:
            for into in (x for x in money if for_all or x == place - 1):
                _join(
                    layout,
                    into,
                    place,
                    lambda figure, unit: _followed(figure, "" if unit in NOTHING else cells.written(unit)),
                )
