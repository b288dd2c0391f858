"""A file's first rows, for its sender to say which column is which, and that answer as plain data."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from tahvil.message import Problem, Refused
from tahvil.tables import cells
from tahvil.tables.headings import find, layout_of
from tahvil.tables.layout import MESSAGES, Answer, Column, Question, cell_at
from tahvil.tables.meaning.units import another_unit

_ROWS, _TITLES, _MOST_COLUMNS, _LONGEST = 8, 3, 60, 60


def can_settle(problems: Iterable[Problem]) -> bool:
    """Whether an answer could take away any of the problems with which a reading has just ended."""
    return any(isinstance(problem.message, Question) for problem in problems)


def are_of_units(problems: Iterable[Problem]) -> bool:
    return any(problem.message.text == another_unit("").text for problem in problems)


def preview(data: bytes, columns: Sequence[Column]) -> dict[str, Any]:
    """Empty if the file has nothing to ask about."""
    try:
        layouts = find(data, columns)
    except Refused:
        return {}
    if not layouts or not layouts[0].body or layouts[0].sheet.hidden:
        return {}
    layout, sheet = layouts[0], layouts[0].sheet
    filled = {x for row in layout.body for x, cell in enumerate(row) if cell != ""}
    headed = {x for x, heading in enumerate(layout.headings) if heading}
    places = sorted(x for x in filled | headed if layout.heading(x) != MESSAGES)
    if not 1 < len(places) <= _MOST_COLUMNS:
        return {}

    def line(at: int) -> dict[str, Any]:
        return {
            "number": sheet.numbers[at],
            "cells": [cells.written(cell_at(sheet.rows[at], x))[:_LONGEST] for x in places],
        }

    return {
        "layout": layout_of(layouts),
        "columns": [
            {
                "place": x,
                "letter": xl_col_to_name(x),
                "heading": layout.heading(x)[:_LONGEST],
                "name": cell_at(layout.found, x) or "",
            }
            for x in places
        ],
        "titles": [
            " ".join(map(cells.written, row)).strip()[:200] for row in sheet.rows[: layout.top][-_TITLES:]
        ],
        "rows": [line(at) for at in range(layout.top + 1, len(sheet.rows))[:_ROWS]],
        "sheets": [other.sheet.name for other in layouts[1:] if not other.sheet.hidden],
    }


def to_json(answer: Answer) -> dict[str, Any]:
    columns = {str(place): name for place, name in answer.columns.items()}
    return {"layout": answer.layout, "columns": columns, "units": dict(answer.units), "pages": answer.pages}


def from_json(stored: Mapping[str, Any]) -> Answer:
    columns = {int(place): name for place, name in stored["columns"].items()}
    return Answer(stored["layout"], columns, stored["units"], stored["pages"])
