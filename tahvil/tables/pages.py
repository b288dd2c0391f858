"""Other sheets with the table's headings: joined where they are plainly its pages, and else asked about."""

import re
from collections.abc import Sequence
from itertools import chain

from tahvil.message import Message, Problem, listing
from tahvil.tables import grid, shapes, wording
from tahvil.tables.grid import ANYWHERE, PAGE, Sheet
from tahvil.tables.layout import Column, Layout, cell_at, texts, words


def join(layout: Layout, others: Sequence[Layout], columns: Sequence[Column]) -> list[Problem]:
    """Adds the later pages' rows to the layout's sheet. Returns what stands in the way."""
    sheet, said = layout.sheet, layout.answer.pages if layout.answer else None
    if sheet.hidden:
        return [Problem(Message("The table is on the hidden sheet “%(name)s”. Unhide it.", name=sheet.name))]
    visible = [other for other in others if not other.sheet.hidden]
    alike = [it for it in visible if it.places and it.rank(columns)[0] == layout.rank(columns)[0]]
    rivals = [it for it in alike if it.body and (it.found, it.body) != (layout.found, layout.body)]
    headless = [it for it in visible if not any(it is other for other in alike)]
    later: list[Layout] = []
    if rivals and said is not False:
        same = all(it.places == layout.places for it in rivals)
        if not (same and (said or _are_pages([layout, *rivals], columns))):
            names = listing(it.sheet.name for it in (layout, *rivals))
            return [
                Problem(
                    Message(
                        "More than one sheet has these columns: %(names)s. Keep only the one you mean.",
                        names=names,
                    )
                )
            ]
        later = rivals
    if said:
        later = [it for it in visible if any(it is other for other in (*later, *headless))]
    if skipped := [it.sheet.name for it in others if not any(it is page for page in later)]:
        note = Message(
            "Sheet “%(name)s” was read, and not: %(others)s.", name=sheet.name, others=listing(skipped)
        )
        layout.notes.append(Problem(note))
    if later:
        _append(sheet, [it.sheet for it in later])
        layout.notes.append(
            Problem(Message("These sheets were read as one table: %(names)s.", names=listing(sheet.pages)))
        )
    if sheet.hidden_rows:
        note = Message("Hidden or filtered rows were read too: %(count)s.", count=sheet.hidden_rows)
        layout.notes.append(Problem(note))
    layout.headless = [it.sheet for it in headless] if said is None else []
    return []


def _are_pages(layouts: Sequence[Layout], columns: Sequence[Column]) -> bool:
    """Numbered in a run, alike in units, and with no row on two of them, as two versions of a list have."""
    names = [words(it.sheet.name) for it in layouts]
    for at, ordinal in enumerate(wording.ORDINALS[: len(names)]):
        numbered = f"{names[0]} {at + 1}" if at and wording.GOES_ON.search(names[at]) else names[at]
        names[at] = numbered.replace(ordinal, str(at + 1))
    numbers = [int((re.findall(r"\d{1,9}", name) or [1])[-1]) for name in names]
    stems = {re.sub(r"\W*\d+\W*$", "", name) for name in names}
    if len(stems) > 1 or numbers != list(range(1, len(names) + 1)):
        return False
    if len({frozenset(telling_words(it.sheet, it.top + 1) | _closing_units(it)) for it in layouts}) > 1:
        return False
    keys = [layouts[0].places[c.name] for c in columns if c.key and c.name in layouts[0].places]
    if not keys:
        return bool(wording.PAGE_NAME.search(stems.pop()))
    seen = [_keys(it, keys) for it in layouts]
    return sum(map(len, seen)) == len(set().union(*seen))


def _closing_units(layout: Layout) -> set[str]:
    lone = (said for row in layout.body[-10:] if len(said := texts(row)) == 1)
    return {word for said in lone for word in wording.telling_words(said[0])}


def _keys(layout: Layout, places: Sequence[int]) -> set[tuple[str, ...]]:
    data = shapes.data(layout, layout.body)
    keys = {tuple(words(cell_at(row, place)).lstrip("0") for place in places) for row in data}
    return {key for key in keys if any(key)}


def _append(sheet: Sheet, later: Sequence[Sheet]) -> None:
    sheet.pages = [it.name for it in (sheet, *later)]
    for page, other in enumerate(later, 1):
        sheet.rows += other.rows
        sheet.numbers += (page * PAGE + number for number in other.numbers)
        sheet.margins += ((n if n == ANYWHERE else page * PAGE + n, text) for n, text in other.margins)
        sheet.hidden_rows += other.hidden_rows
        sheet.shows_scaled |= other.shows_scaled
    grid.check_rows(len(sheet.rows))


def telling_words(sheet: Sheet, rows: int | None = None) -> set[str]:
    """What a sheet says of units and signs: in its margins, and in these first rows or in all."""
    said = {*chain.from_iterable(sheet.rows[:rows]), *(text for _, text in sheet.margins), sheet.name}
    prose = (text for text in said if isinstance(text, str) and not text.isdigit())
    return {word for text in prose for word in wording.telling_words(text)}


def on_page(file: str, name: str) -> str:
    """How a problem names a later page."""
    return f"{file} [{name}]".strip()
