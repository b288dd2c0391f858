"""HTML and Excel 2003 XML, which web systems save as ".xls". Both are streamed: no tree is built."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any

from lxml import etree

from tahvil.tables import grid, shown, webpage
from tahvil.tables.grid import ANYWHERE, UNCALCULATED, Broken, Budget, Sheet
from tahvil.tables.placing import Rows, figure, whole

_CHUNK = 2**16


class _ExcelXml:
    def __init__(self) -> None:
        self.budget = Budget()
        self.sheets: list[Sheet] = []
        self.rows = Rows(Sheet(), self.budget)
        self.text: list[str] = []
        self.given: dict[str, str] = {}
        self.cell: Any = ""
        self.kind = ""
        self.in_comment = False
        self.style = ""
        self.formats: dict[str, str] = {}  # by style

    def doctype(self, *_: Any) -> None:
        raise grid.not_a_table()  # Excel writes none, and one could define entities

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        tag, given = tag.rpartition("}")[2], {k.rpartition("}")[2]: v for k, v in attributes.items()}
        if tag == "Worksheet":
            self.sheets.append(Sheet(given.get("Name", "")))
            self.rows = Rows(self.sheets[-1], self.budget)
        elif tag == "Row":
            self.rows.advance(max(whole(given.get("Index"), 0) - 1 - self.rows.place, 0))
            self.rows.sheet.hidden_rows += given.get("Hidden") == "1"
        elif tag == "Cell":
            self.given, self.cell = given, UNCALCULATED if "Formula" in given else ""
        elif tag == "Style":
            self.style = given.get("ID", "")
            if inherited := self.formats.get(given.get("Parent", "")):
                self.formats[self.style] = inherited
        elif tag == "NumberFormat":
            self.formats[self.style] = given.get("Format", "")
        elif tag in ("Header", "Footer"):
            self.rows.sheet.margins.append((0, given.get("Data", "")))
        elif tag == "Comment":
            self.in_comment = True
        elif tag in ("Data", "Visible"):
            self.text, self.kind = [], given.get("Type", "")

    def data(self, text: str) -> None:
        self.text.append(text)

    def end(self, tag: str) -> None:
        tag = tag.rpartition("}")[2]
        if tag == "Data" and self.in_comment:
            self.rows.sheet.margins.append((ANYWHERE, "".join(self.text)))
        elif tag == "Data" and (self.text or '""' in self.given.get("Formula", '""')):
            self.cell = self._typed("".join(self.text))
        elif tag == "Comment":
            self.in_comment = False
        elif tag == "Cell":
            self.rows.skip_to(whole(self.given.get("Index"), 0) - 1)
            across, down = (whole(self.given.get(name), 0) + 1 for name in ("MergeAcross", "MergeDown"))
            self.rows.put(self.cell, across, down)
        elif tag == "Row":
            self.rows.finish(self.rows.place + 1)
        elif tag == "Visible":
            self.rows.sheet.hidden = "Hidden" in "".join(self.text)

    def _typed(self, text: str) -> Any:
        if self.kind == "Number":
            value, pattern = figure(text), self.formats.get(self.given.get("StyleID", ""))
            return (
                shown.by_format(value, pattern, self.rows.sheet)
                if pattern and type(value) is float
                else value
            )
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
    page = webpage.Page(webpage.Styles(lowered))
    del lowered
    return _feed(etree.HTMLParser(target=page, encoding="utf-8", no_network=True), text)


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
