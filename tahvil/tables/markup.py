"""HTML and Excel 2003 XML, which web systems save as ".xls". Both are streamed: no tree is built."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from lxml import etree

from tahvil.tables import grid
from tahvil.tables.grid import Broken, Budget, Merged, Sheet

_CHUNK = 2**16
_MOST_DEPTH = 50
_DATE_OR_CODE = re.compile(r":|\d[/-]\d\d?[/-]\d|^0\d+$")
_BREAKS = frozenset(("br", "p", "div", "li"))
_UNSEEN = frozenset(("script", "style", "title"))


def _whole(text: str | None, default: int) -> int:
    return int(text) if text and re.fullmatch("[0-9]{1,9}", text := text.strip()) else default


def _figure(text: str) -> float | str:
    with suppress(ValueError):
        return float(text)
    return text


@dataclass
class _Rows:
    """Lays cells out in columns, around those that reach down from the rows above."""

    sheet: Sheet
    budget: Budget
    row: list[Any] = field(default_factory=list)
    reaching: dict[int, tuple[int, Any]] = field(default_factory=dict)  # column: last row, cell
    place: int = 0

    def skip_to(self, column: int = 0) -> None:
        if column > grid.MOST_COLUMNS:
            raise grid.too_wide()
        while len(self.row) < column or len(self.row) in self.reaching:
            self.row.append(self.reaching.get(len(self.row), (0, ""))[1])

    def put(self, cell: Any, across: int, down: int) -> None:
        self.skip_to()
        if len(self.row) >= grid.MOST_COLUMNS:
            raise grid.too_wide()
        spanned = [cell, *[""] * (min(across, grid.MOST_COLUMNS - len(self.row)) - 1)]
        if down > 1:
            for x, part in enumerate(spanned, len(self.row)):
                self.reaching[x] = (self.place + down - 1, Merged(part) if part != "" else "")
        self.row += spanned

    def finish(self, number: int) -> None:
        if any(cell != "" and not isinstance(cell, Merged) for cell in self.row):
            self.skip_to(max(self.reaching, default=-1) + 1)
            self.budget.add(self.sheet, number, tuple(self.row))
        else:
            self.budget.spend(len(self.row) + len(self.reaching), 0, 0)
        self.row = []
        self.advance(1)

    def advance(self, rows: int) -> None:
        self.place += rows
        if self.reaching:
            self.reaching = {x: span for x, span in self.reaching.items() if span[0] >= self.place}


@dataclass
class _HtmlTable(_Rows):
    text: list[str] | None = None  # of the open cell
    attributes: Mapping[str, str] = field(default_factory=dict)


class _Html:
    """Rows are numbered through the whole page, as Excel shows it."""

    def __init__(self) -> None:
        self.budget = Budget()
        self.open: list[_HtmlTable] = []
        self.by_width: dict[int, Sheet] = {}
        self.number = 0
        self.unseen = False

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        if tag == "table":
            if len(self.open) >= _MOST_DEPTH:
                raise grid.not_a_table()
            self.open.append(_HtmlTable(Sheet(positional=True), self.budget))
        elif tag in _UNSEEN:
            self.unseen = True
        elif tag in _BREAKS:
            self.data(" ")
        elif tag in ("td", "th") and self.open:
            self._end_cell(self.open[-1])
            self.open[-1].text, self.open[-1].attributes = [], attributes
        elif tag == "tr" and self.open and (self.open[-1].row or self.open[-1].text is not None):
            self.end("tr")

    def data(self, text: str) -> None:
        if self.open and not self.unseen and (parts := self.open[-1].text) is not None:
            parts.append(text)

    def end(self, tag: str) -> None:
        if tag in _UNSEEN:
            self.unseen = False
        elif self.open and tag in ("td", "th", "tr", "table"):
            table = self.open[-1]
            self._end_cell(table)
            if tag == "tr" or (tag == "table" and table.row):
                self.number += 1
                table.finish(self.number)
            if tag == "table":
                self._end_table(self.open.pop().sheet)

    def _end_cell(self, table: _HtmlTable) -> None:
        if table.text is None:
            return
        cell: Any = " ".join("".join(table.text).split())
        table.text, given = None, table.attributes
        if not given:
            return table.put(cell, 1, 1)
        # Excel and LibreOffice show a rounded figure, and keep the exact one in an attribute.
        exact = given.get("x:num") or given.get("sdval")
        if exact and not _DATE_OR_CODE.search(cell) and isinstance(figure := _figure(exact), float):
            cell = figure
        elif "x:err" in given:
            cell = Broken(cell)
        table.put(cell, _whole(given.get("colspan"), 1), _whole(given.get("rowspan"), 1))

    def _end_table(self, sheet: Sheet) -> None:
        width = max(map(len, sheet.rows), default=0)
        if self.open and width == len(sheet.rows) == 1 and isinstance(sheet.rows[0][0], str):
            self.data(sheet.rows[0][0])  # a table that only frames one cell's text
            self.number -= 1
        elif width:  # a report's pages, or its headings and its body, are often tables of their own
            whole = self.by_width.setdefault(width, Sheet(str(len(self.by_width) + 1), positional=True))
            whole.rows += sheet.rows
            whole.numbers += sheet.numbers
            grid.check_rows(len(whole.rows))

    def close(self) -> list[Sheet]:
        for sheet in self.by_width.values():  # an inner table ends before the outer one around it
            order = sorted(range(len(sheet.rows)), key=sheet.numbers.__getitem__)
            sheet.rows, sheet.numbers = [sheet.rows[i] for i in order], sorted(sheet.numbers)
        return list(self.by_width.values())


class _ExcelXml:
    def __init__(self) -> None:
        self.budget = Budget()
        self.sheets: list[Sheet] = []
        self.rows = _Rows(Sheet(), self.budget)
        self.text: list[str] = []
        self.given: dict[str, str] = {}
        self.cell: Any = ""
        self.kind = ""
        self.in_comment = False

    def doctype(self, *_: Any) -> None:
        raise grid.not_a_table()  # Excel writes none, and one could define entities

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        tag, given = tag.rpartition("}")[2], {k.rpartition("}")[2]: v for k, v in attributes.items()}
        if tag == "Worksheet":
            self.sheets.append(Sheet(given.get("Name", "")))
            self.rows = _Rows(self.sheets[-1], self.budget)
        elif tag == "Row":
            self.rows.advance(max(_whole(given.get("Index"), 0) - 1 - self.rows.place, 0))
            self.rows.sheet.hidden_rows += given.get("Hidden") == "1"
        elif tag == "Cell":
            self.given, self.cell = given, Broken("=") if "Formula" in given else ""
        elif tag == "Comment":
            self.in_comment = True
        elif tag in ("Data", "Visible"):
            self.text, self.kind = [], given.get("Type", "")

    def data(self, text: str) -> None:
        self.text.append(text)

    def end(self, tag: str) -> None:
        tag = tag.rpartition("}")[2]
        if tag == "Data" and not self.in_comment:
            self.cell = self._typed("".join(self.text))
        elif tag == "Comment":
            self.in_comment = False
        elif tag == "Cell":
            self.rows.skip_to(_whole(self.given.get("Index"), 0) - 1)
            across, down = (_whole(self.given.get(name), 0) + 1 for name in ("MergeAcross", "MergeDown"))
            self.rows.put(self.cell, across, down)
        elif tag == "Row":
            self.rows.finish(self.rows.place + 1)
        elif tag == "Visible":
            self.rows.sheet.hidden = "Hidden" in "".join(self.text)

    def _typed(self, text: str) -> Any:
        if self.kind == "Number":
            return _figure(text)
        if self.kind == "Boolean":
            return "TRUE" if text.strip().lower() in ("1", "true") else "FALSE"
        if self.kind == "DateTime":
            with suppress(ValueError):
                return datetime.fromisoformat(text).replace(tzinfo=None)
        return Broken(text) if self.kind == "Error" else text

    def close(self) -> list[Sheet]:
        return self.sheets


def read_html(text: str) -> list[Sheet]:
    lowered = text.lower()
    if "<table" not in lowered:
        raise grid.not_a_table()
    if lowered.rfind("</table") < max(lowered.rfind("<td"), lowered.rfind("<tr")):
        raise grid.cut_short()  # the parser would close the table quietly, and rows would be lost
    grid.check_rows(lowered.count("<tr"), 3 * grid.MOST_ROWS)
    del lowered
    return _feed(etree.HTMLParser(target=_Html(), encoding="utf-8", no_network=True), text)


def read_excel_xml(text: str) -> list[Sheet]:
    parser = etree.XMLParser(target=_ExcelXml(), encoding="utf-8", resolve_entities=False, no_network=True)
    return _feed(parser, re.sub(r"^\s*<\?xml [^>]*>", "", text))


def _feed(parser: Any, text: str) -> list[Sheet]:
    try:
        for start in range(0, len(text), _CHUNK):
            parser.feed(text[start : start + _CHUNK].encode())
        return parser.close()
    except etree.LxmlError:
        raise grid.cut_short() from None
