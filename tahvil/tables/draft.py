"""A table whose cells are parsed, and which is not yet trusted. The later steps all look at this."""

from collections.abc import Sequence

from tahvil.tables import wording
from tahvil.tables.grid import Cell, Row
from tahvil.tables.layout import Layout, Names, Parsed, is_empty, words


class Draft:
    """A row's place in `body` is called `at`, and a column's place in a row `place`."""

    def __init__(self, layout: Layout, body: list[Row], numbers: list[int], parsed: list[Parsed]) -> None:
        self.layout, self.body, self.numbers, self.parsed = layout, body, numbers, parsed
        self.figures = [p for p in parsed if p.holds_figures()]
        self.keys = [p for p in parsed if not p.holds_figures()]
        self.names = Names([p.column for p in parsed])
        self.dropped: list[int] = []  # the rows that `asides` has found not to be data
        self.unread: dict[str, list[Cell]] = {}  # by heading: the columns that `leftovers` has passed over

    def data(self) -> Sequence[int]:
        dropped, places = set(self.dropped), range(len(self.body))
        return [at for at in places if at not in dropped] if dropped else places

    def has_figures(self, p: Parsed) -> bool:
        """Nothing is nothing in any unit, and with any sign."""
        return any(p.values[at] or p.raw[at] in p.faults for at in self.data())

    def filled(self, at: int) -> list[Parsed]:
        return [p for p in self.parsed if not is_empty(p.raw[at])]

    def extent(self) -> list[int]:
        """The numbers of the first and the last row of data, if there is any."""
        places, dropped = range(len(self.body)), set(self.dropped)
        ends = (next((at for at in order if at not in dropped), None) for order in (places, places[::-1]))
        return [self.numbers[at] for at in ends if at is not None]

    def faults(self, at: int) -> int:
        return sum(p.raw[at] in p.faults for p in self.parsed)

    def is_heading(self, at: int) -> bool:
        """The headings again, or a row of units under them."""
        if list(self.body[at]) == list(self.layout.sheet.rows[self.layout.top]):
            return True
        filled = self.filled(at)
        units = [wording.may_head_figures(words(p.raw[at])) for p in filled]
        named = (
            unit or self.names(p.raw[at]) == p.column.name for p, unit in zip(filled, units, strict=True)
        )
        return len(filled) >= (1 if at == 0 else min(2, len(self.parsed))) and all(named)
