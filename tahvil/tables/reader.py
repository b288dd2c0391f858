"""Parse the table in a file, collecting every problem with its row and column."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

from tahvil.message import Message, Problem, Refused
from tahvil.tables import asides, cells, grid, pages, ragged
from tahvil.tables.draft import Draft
from tahvil.tables.grid import Row
from tahvil.tables.headings import locate, locate_named
from tahvil.tables.layout import Answer, Column, Layout, asked
from tahvil.tables.meaning import leftovers, signs, times, units, unread
from tahvil.tables.naming import Naming, key
from tahvil.tables.parsing import parse_columns

__all__ = ["Answer", "Column", "Naming", "Table", "read_named", "read_table"]

MOST_PROBLEMS = 100_000


@dataclass
class Table:
    """Parsed values by column. A cell with a problem holds None."""

    file: str
    rows: Sequence[int]  # each row's number, as a spreadsheet shows it
    headings: dict[str, str]  # of the columns the file has, as it spells them
    values: dict[str, list[Any]] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    notes: list[Problem] = field(default_factory=list)
    unlisted: int = 0  # problems beyond MOST_PROBLEMS
    pages: Sequence[str] = ()  # the sheets, if there are several; see `grid.PAGE`
    top: int | None = None  # the number of the row of headings
    answer: Answer | None = None  # by which it was read
    titles: Sequence[str] = ()  # the lines above the headings
    undated: bool = False  # it gave times of day with no date
    unread: dict[str, list[str]] = field(default_factory=dict)  # by heading: the distinct values passed over
    copied: dict[str, list[str]] = field(default_factory=dict)  # each row's text under `Naming.copied`
    skipped: dict[str, list[Any]] = field(default_factory=dict)  # as `values`, of rows said not to count

    def each(self, *names: str) -> Iterator[tuple[Any, ...]]:
        """Each row's number, followed by its values in these columns."""
        return zip(self.rows, *(self.values[name] for name in names), strict=True)

    def problem(self, message: Message, row: int | None = None, column: str = "") -> Problem:
        page, number = divmod(row or 0, grid.PAGE)
        file = pages.on_page(self.file, self.pages[page]) if page else self.file
        return Problem(message, file, number or None, column, self.headings.get(column, ""))

    def row_name(self, row: int) -> str:
        """A row's number for a message, with its sheet where there are several."""
        page, number = divmod(row, grid.PAGE)
        return pages.on_page(str(number), self.pages[page]) if self.pages else str(number)

    def refuse(self, message: Message, row: int | None = None, column: str = "") -> None:
        if len(self.problems) < MOST_PROBLEMS:
            self.problems.append(self.problem(message, row, column))
        else:
            self.unlisted += 1

    def note(self, message: Message, row: int | None = None, column: str = "") -> None:
        if len(self.notes) < MOST_PROBLEMS:
            self.notes.append(self.problem(message, row, column))

    def refuse_repeats(self, *names: str) -> None:
        if len(set(zip(*(self.values[name] for name in names), strict=True))) == len(self.rows):
            return
        first: dict[tuple[Any, ...], int] = {}
        for row, *values in self.each(*names):
            if None not in values and (earlier := first.setdefault(tuple(values), row)) != row:
                self.refuse(
                    Message(
                        "“%(key)s” is already on row %(row)s. Keep one row for it.",
                        key=" / ".join(map(str, values)),
                        row=self.row_name(earlier),
                    ),
                    row,
                    names[0],
                )

    def faults(self, rows: Iterable[int]) -> dict[int, list[Problem]]:
        """The problems found so far in the cells of each of these rows."""
        found: dict[int, list[Problem]] = {row: [] for row in rows}
        by_place = {self._place(row): own for row, own in found.items()}
        for problem in self.problems:
            if problem.column in self.values:
                by_place.get((problem.file, problem.row), []).append(problem)
        return found

    def _place(self, row: int) -> tuple[str, int | None]:
        problem = self.problem(Message(""), row)
        return problem.file, problem.row

    def drop(self, rows: Collection[int], with_problems: bool = True) -> None:
        """Take these rows out and, unless told not to, the problems of their cells."""
        if with_problems and self.problems:
            gone = {id(problem) for own in self.faults(rows).values() for problem in own}
            self.problems = [problem for problem in self.problems if id(problem) not in gone]
        dropped = set(rows)
        kept = [row not in dropped for row in self.rows]
        self.rows = list(compress(self.rows, kept))
        for columns in (self.values, self.copied):
            columns.update({name: list(compress(column, kept)) for name, column in columns.items()})

    def check(self) -> None:
        """A file is taken whole or not at all."""
        if self.problems or self.unlisted:
            problems = sorted(
                self.problems, key=lambda problem: (problem.file != self.file, problem.row or 0)
            )
            if self.unlisted:
                more = Message("Further problems, not listed: %(count)s.", count=self.unlisted)
                problems.append(Problem(more, self.file))
            raise Refused(*problems)


def read_table(data: bytes, file: str, columns: Sequence[Column], answers: Sequence[Answer] = ()) -> Table:
    """Reads the file's table, by the one of `answers` that was given for its layout if there is one.

    Raises Refused if there is no table to read; problems in its cells wait for `Table.check`.
    """
    try:
        return _read(locate(data, columns, answers), file, columns)
    except Refused as refusal:
        raise Refused(*(replace(problem, file=file) for problem in refusal.problems)) from None


def read_named(data: bytes, file: str, columns: Sequence[Column], naming: Naming) -> Table:
    """As `read_table`, for a file that must have just the headings that are named."""
    headed = naming.headed(columns)
    try:
        table = _read(locate_named(data, headed, naming), file, headed, naming.copied)
    except Refused as refusal:
        raise Refused(*(replace(problem, file=file) for problem in refusal.problems)) from None
    if "" in table.unread:
        table.refuse(Message("Some values are under no heading. Give their column one."), table.top)
    table.answer = None
    table.values |= {c.name: [c.default] * len(table.rows) for c in columns if c.name not in table.values}
    return table


def _read(layout: Layout, file: str, columns: Sequence[Column], copied: Sequence[str] = ()) -> Table:
    """Steps 3 and 4 of those that the package lists."""
    body = layout.body
    lengths = ragged.square(body, len(layout.headings))
    table, draft = _values(layout, body, file, columns)
    verdict = _weigh_words(draft, file)
    if verdict.converted:  # parsed again; the rows that are then found not to be data may say more
        table, draft = _values(layout, body, file, [verdict.converted.get(c.name, c) for c in columns])
        verdict.problems += _weigh_words(draft, file).problems
    grid.check_rows(len(body) - len(draft.dropped), grid.MOST_ROWS)

    moved, (cut, short) = ragged.too_long(draft, lengths), ragged.too_short(draft, lengths)
    doubts, unused = ([], []) if moved else leftovers.account(draft, columns)
    once = {str(problem): problem for problem in verdict.problems}.values()
    for problem in (*moved, *cut, *asked([*once, *doubts]), *draft.problems):
        table.refuse(problem.message, problem.row, problem.column)
    for note in (*short, *unused, *layout.notes, *verdict.notes, *draft.notes):
        table.note(note.message, note.row, note.column)
    _fill(table, draft, columns)
    _keep_the_rest(table, draft, copied)
    return table


def _values(
    layout: Layout, body: list[Row], file: str, columns: Sequence[Column]
) -> tuple[Table, asides.Sorter]:
    """Parses every row, and refuses the faulty cells of those that turn out to be data."""
    numbers, places = layout.sheet.numbers[layout.top + 1 :], layout.places
    headings = {name: layout.headings[place] for name, place in places.items()}
    table = Table(file, numbers, headings, pages=layout.sheet.pages, top=layout.number, answer=layout.answer)
    parsed = parse_columns(columns, places, body)
    sorter = asides.Sorter(layout, body, numbers, parsed)
    lax = all(p.column.optional for p in parsed)  # then no fault gives an odd row away
    for at in range(len(body)) if lax else asides.suspects(parsed):
        if len(table.problems) >= MOST_PROBLEMS or not sorter.is_aside(at):
            for p in parsed:
                if fault := p.faults.get(p.raw[at]):
                    table.refuse(fault, numbers[at], p.column.name)
    sorter.finish()
    return table, sorter


def _weigh_words(draft: Draft, file: str) -> units.Verdict:
    said = unread.words_around(draft, file)
    verdict = units.settle(draft, said)
    verdict.problems += (*signs.doubt_words(draft, said), *times.doubt_words(draft, said))
    return verdict


def _fill(table: Table, draft: Draft, columns: Sequence[Column]) -> None:
    """With the rows of data alone, and the default of each column that the file lacks."""
    values = {p.column.name: p.values for p in draft.parsed}
    if dropped := set(draft.dropped):
        kept = [at not in dropped for at in range(len(draft.body))]
        table.rows = list(compress(table.rows, kept))
        values = {name: list(compress(column, kept)) for name, column in values.items()}
    table.values = {c.name: values.get(c.name) or [c.default] * len(table.rows) for c in columns}


def _keep_the_rest(table: Table, draft: Draft, copied: Sequence[str]) -> None:
    """What the caller may still ask about: the titles, the columns that were not read, and those to copy."""
    layout = draft.layout
    table.titles = [" ".join(map(cells.written, row)) for row in layout.sheet.rows[: layout.top]]
    table.undated = layout.undated
    table.unread = {heading: cells.distinct(column) for heading, column in draft.unread.items()}
    for heading in copied:
        place = list(map(key, layout.headings)).index(key(heading))
        table.copied[heading] = [cells.plain(draft.body[at][place]) for at in draft.data()]
