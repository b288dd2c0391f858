"""Rows that are longer or shorter than the headings. In text, a comma too many moves every later cell."""

import re

from tahvil.message import Message, Problem
from tahvil.tables import cells, grid
from tahvil.tables.draft import Draft
from tahvil.tables.grid import Row
from tahvil.tables.layout import MESSAGES, words

_SPLIT = re.compile(r"-?[1-9]\d{0,2},\d{3}")


def square(body: list[Row], width: int) -> dict[int, int]:
    """Pads the short rows. Gives the length of each row that was not as long as the headings."""
    if set(map(len, body)) <= {width}:
        return {}
    if len(body) * width > 2 * grid.MOST_CELLS:
        raise grid.too_many_cells()
    lengths = {at: len(row) for at, row in enumerate(body) if len(row) != width}
    for at, length in lengths.items():
        if length < width:
            body[at] = (*body[at], *[""] * (width - length))
    return lengths


def too_long(draft: Draft, lengths: dict[int, int]) -> list[Problem]:
    layout, dropped = draft.layout, set(draft.dropped)
    if not (layout.sheet.positional or MESSAGES in layout.headings):  # our copy keeps the moved cells
        return []
    lengths = {at: length for at, length in lengths.items() if at not in dropped}
    moved = _spilt(draft, lengths, dropped) | _split(draft, lengths)
    message = Message(
        "The row has more cells than there are headings. Put quotes around numbers with commas."
    )
    return [Problem(message, row=draft.numbers[at]) for at in sorted(moved - dropped)]


def _spilt(draft: Draft, lengths: dict[int, int], dropped: set[int]) -> set[int]:
    """The rows that reach beyond the last heading."""
    layout, body = draft.layout, draft.body
    used = (*layout.places.values(), *layout.settled)
    width = max(*used, *(place for place, heading in enumerate(layout.headings) if heading), 0) + 1
    beyond = {
        at
        for at in (range(len(body)) if width < len(layout.headings) else lengths)
        if at not in dropped and not all(map(cells.is_blank, body[at][width:]))
    }
    # Text beside a table that Excel has padded to one width has moved nothing; a figure may have.
    moved = {at for at in beyond if at in lengths or cells.written(body[at][width]).strip().isdigit()}
    numbered = all(words(body[at][width]) == str(number) for number, at in enumerate(sorted(moved), 1))
    return (
        set() if numbered and len(moved) == len(body) - len(dropped) and not moved & lengths.keys() else moved
    )


def _split(draft: Draft, lengths: dict[int, int]) -> set[int]:
    """The rows where 540,000 has filled two columns, which spills nothing if the last was empty."""
    long = [at for at, length in lengths.items() if length > len(draft.layout.headings)]
    figures, moved = {p.place: p for p in draft.figures}, set[int]()
    for place, p in figures.items():
        zeros = [at for at, cell in enumerate(p.raw) if cell == "000"] if "000" in p.odd else []
        if before := figures.get(place - 1):
            moved.update(at for at in (*long, *zeros) if _SPLIT.fullmatch(f"{before.raw[at]},{p.raw[at]}"))
    return moved


def too_short(draft: Draft, lengths: dict[int, int]) -> tuple[list[Problem], list[Problem]]:
    """A problem if the file was cut short, and else a note."""
    sheet, dropped, needed = draft.layout.sheet, set(draft.dropped), max(draft.layout.places.values()) + 1
    short = [at for at, length in lengths.items() if length < needed and at not in dropped]
    if not (short and sheet.positional):
        return [], []
    if short == [len(draft.body) - 1] and sheet.ends_abruptly and len(draft.body) > 1:
        message = Message(
            "The file ends in the middle of this row. Complete the row, or save the file again."
        )
        return [Problem(message, row=draft.numbers[-1])], []
    message = Message(
        "Rows with fewer cells than there are headings: %(count)s. Their last columns count as empty.",
        count=len(short),
    )
    return [], [Problem(message, row=draft.numbers[short[0]])]
