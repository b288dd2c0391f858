"""A sample of a source's files: its columns as they are, and its rows as a description would read them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple

from contracts.models import Deliverable, Series
from settlement.book import clients, dates
from settlement.files import descriptions, kinds, readers
from settlement.files.descriptions import DAY, Description
from settlement.files.known import Known
from settlement.intake import day_files, originals, sources
from tahvil.message import Message, Problem, Refused
from tahvil.tables import cells, headings, shapes
from tahvil.tables.layout import MESSAGES, Column, Layout, cell_at
from tahvil.tables.reader import Table

MOST_BYTES = 10 * 2**20  # a sample is read while its page waits
_MOST_COLUMNS, _ROWS_SHOWN, _PROBLEMS_SHOWN = 100, 10, 10


class SampleColumn(NamedTuple):
    heading: str  # empty for all the columns that have none
    guess: str  # the column that its heading names, if it is one that Tahvil knows
    values: list[str]  # each once


@dataclass(frozen=True)
class Preview:
    columns: Sequence[Column] = ()
    rows: Sequence[Sequence[Any]] = ()  # the first few: each one's number in the file, then its values
    count: int = 0
    problems: Sequence[Problem] = ()  # the first few, each kind once
    problem_count: int = 0
    notes: Sequence[Problem] = ()
    undated: bool = False  # its times have no date, and are shown with today's


def check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise Refused(
            Message("A sample may have up to %(most)s MB. Use a smaller file.", most=MOST_BYTES // 2**20)
        )


def _read(digest: str) -> bytes:
    check_size(len(data := originals.read(digest)))
    return data


def known_for(kind: str) -> Known:
    """What a sample is checked against: every client, symbol and asset, and today's date."""
    symbols = Series.objects.values_list("symbol", flat=True)
    return replace(
        clients.known(symbols, Deliverable.objects.values_list("symbol", flat=True)),
        day=dates.today(),
        baskets=day_files.baskets(dates.today()) if kind == kinds.PRICES else None,
        other_names=Deliverable.by_other_name(),
        registered=sources.registered,
    )


def columns_of(kind: str, digest: str) -> list[SampleColumn]:
    """The columns of the kept file with this hash."""
    roles = descriptions.roles(kind)
    layouts = headings.find(_read(digest), list(roles.values()))
    if not layouts:
        raise Refused(Message("The file is empty."))
    layout = _with_headings(layouts[0])
    if not 1 < len(layout.headings) <= _MOST_COLUMNS:
        raise Refused(Message("A sample needs a row of 2 to %(most)s headings.", most=_MOST_COLUMNS))
    rows = list(shapes.data(layout, layout.body))
    found: dict[str, SampleColumn] = {}
    for place, heading in enumerate(layout.headings):
        values = cells.distinct(cell_at(row, place) for row in rows)
        guess = layout.found[place] or ""
        if not guess and DAY in roles and cells.one_day(values) and not _has_moment(roles):
            guess = DAY
        if heading in found and heading:
            raise Refused(Problem(Message("This column appears twice. Keep one."), column=heading))
        if heading != MESSAGES and (heading or any(values)):
            found.setdefault(heading, SampleColumn(heading, guess, values))
    return list(found.values())


def _has_moment(roles: dict[str, Column]) -> bool:
    return any(column.parse is cells.moment for column in roles.values())


def _with_headings(layout: Layout) -> Layout:
    """Where no heading is known, a title may have been taken for them: they are the first full row."""
    widths = [sum(not cells.is_blank(cell) for cell in row) for row in layout.sheet.rows[:50]]
    if len(layout.places) > 1 or 2 * widths[layout.top] > max(widths):
        return layout
    top = widths.index(max(widths))
    written = [cells.plain(cell) for cell in layout.sheet.rows[top]]
    return Layout(layout.sheet, top, written, [None] * len(written))


def preview(description: Description, digest: str) -> Preview:
    """Read the kept file with this hash as described, and store nothing."""
    known = replace(known_for(description.kind), source=description)
    table, problems = _tried(description.kind, digest, known)
    if table and table.undated and (dated := next(filter(None, table.values.get(DAY, ())), None)):
        table, problems = _tried(description.kind, digest, replace(known, day=dated))
    once = {(one.column, str(one.message)): one for one in reversed(problems)}
    shown = sorted(once.values(), key=lambda one: one.row or 0)[:_PROBLEMS_SHOWN]
    if table is None:
        return Preview(problems=shown, problem_count=len(problems))
    columns = [
        one for one in kinds.COLUMNS[description.kind] if not one.optional or one.name in table.headings
    ]
    rows = list(islice(table.each(*(one.name for one in columns)), _ROWS_SHOWN))
    notes, undated = table.notes[:_PROBLEMS_SHOWN], table.undated and DAY not in table.values
    return Preview(columns, rows, len(table.rows), shown, len(problems), notes, undated)


def _tried(kind: str, digest: str, known: Known) -> tuple[Table | None, list[Problem]]:
    """The table as far as it could be read, even if it is refused, and its problems."""
    tables: list[Table] = []
    problems: list[Problem] = []
    try:
        readers.read(kind, _read(digest), "", known, tables.append)
    except Refused as refusal:
        problems = refusal.problems
    return next(iter(tables), None), problems
