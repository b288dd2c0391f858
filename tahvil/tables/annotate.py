"""A copy of a refused file with each problem beside its row, to be mended and sent again."""

from collections.abc import Sequence

from tahvil.message import Problem, Refused
from tahvil.persian.display import say
from tahvil.tables import cells
from tahvil.tables.reader import Column
from tahvil.tables.sheets import read_sheets
from tahvil.tables.writer import to_xlsx


def with_messages(data: bytes, problems: Sequence[Problem], columns: Sequence[Column]) -> bytes:
    try:
        rows = read_sheets(data)[0].rows
    except Refused:
        return to_xlsx({"Tahvil": [["پیام سامانه"], *([say(problem)] for problem in problems)]})
    said: dict[int, list[str]] = {}
    for problem in problems:
        said.setdefault(problem.row or 1, []).append(say(problem))
    copy = [[" ".join(said.get(y, [])), *map(cells.written, row)] for y, row in enumerate(rows, 1)]
    return to_xlsx({"Tahvil": copy})
