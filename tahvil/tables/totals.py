"""Rows that vouch for the others: totals, sums carried between pages, counts of rows and page numbers."""

from bisect import bisect_left
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from tahvil.message import Message, Problem, Refused
from tahvil.tables import cells, wording
from tahvil.tables.draft import Draft
from tahvil.tables.grid import UNCALCULATED, Row
from tahvil.tables.layout import Layout, Parsed, is_empty, label, texts, total_label


class Totals(Draft):
    """Is asked about rows in the order of the file, and keeps the sums of those before."""

    def __init__(self, layout: Layout, body: list[Row], numbers: list[int], parsed: list[Parsed]) -> None:
        super().__init__(layout, body, numbers, parsed)
        self.problems: list[Problem] = []
        self.notes: list[Problem] = []
        self.added = 0  # how many rows `sums` covers
        self.sums: dict[str, Any] = {p.column.name: 0 for p in self.figures}
        self.marks: dict[str, set[Any]] = {name: {0} for name in self.sums}  # the sums at each totals row
        self.opening: list[tuple[Parsed, int]] = []

    def finish(self) -> None:
        if self.opening:
            self._add_up(len(self.body))
            self.marks = {name: {0} for name in self.sums}
            self.problems += filter(None, (self._check(p, at, True) for p, at in self.opening))
        self.problems += (*self._wrong_counts(), *self._missing_pages())

    def _is_totals(self, at: int) -> bool:
        said = total_label(self.body[at])
        filled = [label(p.raw[at]) for p in self.keys if not is_empty(p.raw[at])]
        if said in filled:
            filled.remove(said)
        given = [p for p in self.figures if not is_empty(p.raw[at]) and label(p.raw[at]) != said]
        unsound = self.faults(at) > 0 or any(
            p.column.parse is not cells.name and not said.isascii() and label(p.raw[at]) == said
            for p in self.keys
        )
        counts = [text.split(" ")[0] for text in filled] == [str(at - len(self.dropped))]
        if filled and not (said and unsound and counts):
            return False  # it names someone, unless that is the count of rows
        if not said and not (given and self.faults(at)):
            return False
        if said and not given and not (wording.PLAIN_TOTAL.fullmatch(said) and unsound):
            return False
        if said and at == len(self.dropped) and not wording.CARRIED.fullmatch(said):  # above what it adds up
            self.opening += [(p, at) for p in given]
            given = []
        self._add_up(at)
        wrong = [problem for p in given if (problem := self._check(p, at, bool(said)))]
        if not said and (wrong or not any(p.column.summed for p in given)):
            return False  # a row that has lost its client, as likely as not
        self.problems += wrong
        self._mark(at)
        if not wrong:
            self._note(Message("This row holds totals, and was not counted."), at)
        return True

    def _mark(self, at: int) -> None:
        """A later subtotal may run from here."""
        self._add_up(at)
        for name, total in self.sums.items():
            self.marks[name].add(total)

    def _add_up(self, at: int) -> None:
        """Brings `sums` up to this row. A sum is None once a cell of its column could not be read."""
        skipped = set(self.dropped[bisect_left(self.dropped, self.added) :])
        places = [place for place in range(self.added, at) if place not in skipped]
        for p in self.figures:
            name = p.column.name
            if self.sums[name] is None or any(p.raw[place] in p.faults for place in places):
                self.sums[name] = None
            else:
                self.sums[name] += sum(p.values[place] or 0 for place in places)
        self.added = at

    def _check(self, parsed: Parsed, at: int, labelled: bool) -> Problem | None:
        cell, name = parsed.raw[at], parsed.column.name
        total, stated = self.sums[name], parsed.values[at]
        if not parsed.column.summed or (labelled and (total is None or cell == UNCALCULATED)):
            return None
        if type(stated) not in (int, Decimal):  # a total may be what no row can, such as zero
            figure = cells.decimal if isinstance(total, Decimal) else cells.integer
            try:
                stated = getattr(parsed.column.parse, "total", figure)(cell)
            except Refused as refusal:
                return Problem(refusal.problems[0].message, "", self.numbers[at], name)
        # A subtotal runs from an earlier totals row or the top of a page, and a grand total from the top.
        grand = bool(wording.GRAND.search(total_label(self.body[at])))
        if total is not None and total - stated in ({0} if grand else self.marks[name]):
            return None
        message = Message(
            "The total here is %(stated)s, but the rows add up to %(sum)s. "
            "Look for a missing or changed row.",
            stated=stated if isinstance(stated, int) else str(stated),
            sum=total if isinstance(total, int) else str(total),
        )
        return Problem(message, "", self.numbers[at], name)

    def _outside(self) -> list[tuple[int, str]]:
        """The titles, and the words in no cell, each with its row's number."""
        sheet = self.layout.sheet
        titles = zip(sheet.numbers, sheet.rows[: self.layout.top], strict=False)
        said = [(number, " ".join(texts(row))) for number, row in titles]
        return said + [(max(number, 0), wording.spelt(text)) for number, text in sheet.margins]

    def _wrong_counts(self) -> Iterator[Problem]:
        """A count may be of the whole file, or of the rows since the last count."""
        whole, last = len(self.body) - len(self.dropped), 0
        for asides, at in enumerate(self.dropped):
            if (stated := wording.row_count(" ".join(texts(self.body[at])))) is not None:
                before = at - asides
                if stated not in (whole, before, before - last):
                    yield _miscounted(stated, whole, self.numbers[at])
                last = before
        for number, text in self._outside():  # there it may be of one page
            if (stated := wording.row_count(text) or 0) > whole:
                yield _miscounted(stated, whole, number)

    def _missing_pages(self) -> Iterator[Problem]:
        data = self.extent()
        lines = [(number, text, False) for number, text in self._outside() if number]
        lines += [
            (self.numbers[at], " ".join(texts(self.body[at])), bool(total_label(self.body[at])))
            for at in self.dropped
        ]
        paged = ((n, wording.PAGE.search(text)) for n, text, is_total in lines if not is_total)
        marks = sorted((n, int(found[1]), int(found[2] or 0)) for n, found in paged if found)
        lost = [n for n, text, _ in lines if data and n >= data[-1] and wording.CARRIED_ON.match(label(text))]
        if marks and data:
            pages, (number, page, of) = {mark[1] for mark in marks}, marks[-1]
            heads = marks[0][0] < data[0]  # each page's number comes before its rows, and not after
            unmarked = not heads and number < data[-1]
            if (pages != set(range(1, page + 1)) and (of or len(pages) > 1)) or page + unmarked < of:
                lost.append(number)
        for number in lost[:1]:
            yield Problem(
                Message("This row speaks of a page that the file lacks. Send every page."), row=number
            )

    def _note(self, message: Message, at: int) -> None:
        self.notes.append(Problem(message, row=self.numbers[at]))


def _miscounted(stated: int, count: int, row: int) -> Problem:
    message = Message(
        "This says that there are %(stated)s rows, but there are %(count)s. Look for a missing row or page.",
        stated=stated,
        count=count,
    )
    return Problem(message, row=row or None)
