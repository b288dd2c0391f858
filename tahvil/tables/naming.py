"""A layout that someone has described in full, so that no heading is guessed at and none is passed over."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from tahvil.message import Message, Problem
from tahvil.tables.layout import MESSAGES, Answer, Column, Layout, heading_key


def key(heading: str) -> str:
    """The same for all spellings of a heading. Windows-1256 saves ی as a question mark."""
    return heading_key(heading.replace("?", "ی"))


@dataclass(frozen=True)
class Naming:
    """Every heading that a file may have."""

    columns: Mapping[str, Sequence[str]]  # each column's heading, or those of a date and of its time
    ignored: Sequence[str] = ()  # "" stands for the columns that have no heading
    copied: Sequence[str] = ()  # the caller wants their cells as they are, in `Table.copied`
    units: Mapping[str, int] = field(default_factory=dict)  # as an `Answer`'s

    def headed(self, columns: Sequence[Column]) -> list[Column]:
        """The columns that it names, each under its own heading here."""
        return [
            replace(column, heading=headings[0], aliases=tuple(headings[1:]), hints="")
            for column in columns
            if (headings := self.columns.get(column.name))
        ]

    def apply(self, layout: Layout) -> None:
        """Say what each of a sheet's columns is, in place of what was guessed."""
        names = {key(heading): name for name, headings in self.columns.items() for heading in headings}
        passed = {key(heading) for heading in (*self.ignored, *self.copied)}
        keys = list(map(key, layout.headings))
        layout.found = [names.get(one) for one in keys]
        layout.settled = {place for place, one in enumerate(keys) if one in passed and one not in names}
        layout.answer = Answer("", units=self.units)

    def problems(self, layout: Layout) -> Iterator[Problem]:
        """Each heading that is missing, is there twice, or is not named."""
        keys = list(map(key, layout.headings))
        for heading in (*(one for own in self.columns.values() for one in own), *self.copied):
            if key(heading) not in keys:
                message = Message("The column “%(heading)s” is missing.", heading=heading)
                yield Problem(message, row=layout.number)
            elif keys.count(key(heading)) > 1:
                yield Problem(Message("This column appears twice. Keep one."), "", layout.number, heading)
        for place, heading in enumerate(layout.headings):
            if heading not in ("", MESSAGES) and not layout.found[place] and place not in layout.settled:
                yield Problem(not_named(heading), row=layout.number)


def not_named(heading: str) -> Message:
    return Message(
        "The column “%(heading)s” is new: its source does not name it. Add it to the source.",
        heading=heading[:80],
    )
