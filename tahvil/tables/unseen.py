"""What calamine does not report: errors, formulas with no result, number formats, and words in no cell."""

import html
import io
import re
import struct
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.parsers import expat

import olefile
import xlrd

from tahvil.message import Message, Refused
from tahvil.tables import shown
from tahvil.tables.grid import ANYWHERE, FOOTNOTED, STRUCK_OUT, UNCALCULATED

_WORTH_A_LOOK = (b't="e"', b"t='e'", b"<f>", b"<f ", b":f>", b":f ", b'hidden="1"', b'hidden="true"')
_XLS_FIGURES = (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE)
_BOF, _EOF, _BOUNDSHEET, _FORMULA, _RECALCID = 0x809, 0xA, 0x85, 0x6, 0x1C1
_HEADER, _FOOTER, _TEXT_BOX, _CONTINUE = 0x14, 0x15, 0x1B6, 0x3C
_REMARKS = re.compile(r"xl/(?:comments|threadedcomments/|drawings/drawing)[^.]*\.xml")
_PRINTED = re.compile(rb"<(?:\w+:)?(?:odd|even|first)(?:Header|Footer)[^>]*>([^<]+)")
_PROMPT = re.compile(rb' prompt="([^"]*)"')


@dataclass
class Missed:
    broken: dict[tuple[int, int], str] = field(default_factory=dict)  # by row and column, from 0
    hidden_rows: set[int] = field(default_factory=set)  # from 1
    formats: dict[tuple[int, int], str] = field(default_factory=dict)  # only those that tell something
    texts: dict[tuple[int, int], str] = field(default_factory=dict)  # figures as an ods shows them
    margins: list[tuple[int, str]] = field(default_factory=list)


def in_zip(archive: zipfile.ZipFile) -> dict[int, Missed]:
    """By each sheet's place in the workbook."""
    missed: dict[int, Missed] = defaultdict(Missed)
    parts = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
    if "content.xml" in parts:
        if b'value-type="error"' in (content := archive.read(parts["content.xml"])):
            raise Refused(Message("The workbook has a cell with an error, such as #N/A. Mend it."))
        _scan(content, _OdsScan(missed))
        return missed
    book = archive.read(parts["xl/workbook.xml"])
    links = ElementTree.fromstring(archive.read(parts["xl/_rels/workbook.xml.rels"]))
    targets = {link.get("Id"): link.get("Target", "").lower().lstrip("/") for link in links}
    # Programs that cannot calculate write 0 for each result, and ask Excel to calculate on opening.
    uncalculated = bool(re.search(rb'fullCalcOnLoad="(?:1|true)"', book))
    styles, strings = (
        archive.read(parts[part]) if part in parts else b"<none/>"
        for part in ("xl/styles.xml", "xl/sharedstrings.xml")
    )
    looks = _Looks(styles, strings)
    remarks = [
        (ANYWHERE, line)
        for part in parts
        if _REMARKS.fullmatch(part)
        for line in _lines(archive.read(parts[part]))
    ]
    remarks += ((ANYWHERE, words) for words in looks.conditional)
    for place, sheet in enumerate(ElementTree.fromstring(book).iterfind("{*}sheets/{*}sheet")):
        target = next(targets.get(link, "") for key, link in sheet.items() if key.endswith("}id"))
        if name := parts.get(f"xl/{target}") or parts.get(target):
            xml = archive.read(name)
            printed, prompts = (
                it.findall(xml, max(xml.rfind(b"sheetData"), 0)) for it in (_PRINTED, _PROMPT)
            )
            missed[place].margins += [
                *remarks,
                *((ANYWHERE, html.unescape(text.decode())) for text in prompts),
                *((0, _printed(html.unescape(text.decode()))) for text in printed),
            ]
            if looks.formats or looks.struck or looks.spoilt or any(sign in xml for sign in _WORTH_A_LOOK):
                _scan(xml, _XlsxScan(missed[place], looks, uncalculated, "xl/calcchain.xml" in parts))
    return missed


class _Looks:
    """What an xlsx shows by its styles, each under its number, and by the fonts within its texts."""

    def __init__(self, styles: bytes, strings: bytes) -> None:
        root = ElementTree.fromstring(styles)
        patterns = {it.get("numFmtId"): it.get("formatCode", "") for it in root.iterfind("{*}numFmts/*")}
        fonts = {str(n) for n, font in enumerate(root.iterfind("{*}fonts/*")) if _has(font, "strike")}
        used = {str(n): style for n, style in enumerate(root.iterfind("{*}cellXfs/{*}xf"))}
        formats = {n: patterns.get(style.get("numFmtId"), "") for n, style in used.items()}
        self.formats = {n: pattern for n, pattern in formats.items() if shown.is_telling(pattern)}
        self.struck = {n for n, style in used.items() if style.get("fontId") in fonts}
        ruled = (it.get("formatCode", "") for it in root.iterfind("{*}dxfs/*/{*}numFmt"))
        self.conditional = [word for pattern in ruled for word in re.findall(r'"([^"]+)"', pattern)]
        self.spoilt: set[str] = set()  # texts with digits that are struck out, or raised as a footnote's
        if b"strike" in strings or b"vertAlign" in strings:
            for number, text in enumerate(ElementTree.fromstring(strings)):
                odd = (run for run in text if _has(run, "strike") or _has(run, "vertAlign"))
                whole = "".join(text.itertext())
                if re.fullmatch(r"[\d\W]+", whole) and any(
                    re.search(r"\d", "".join(r.itertext())) for r in odd
                ):
                    self.spoilt.add(str(number))


def _has(font: ElementTree.Element, trait: str) -> bool:
    return any(it.get("val") not in ("0", "false", "baseline") for it in font.iterfind(f".//{{*}}{trait}"))


def _lines(xml: bytes) -> list[str]:
    """The text of each comment, or of each paragraph in a text box."""
    found = (it for it in ElementTree.fromstring(xml).iter() if it.tag.endswith(("}text", "}p")))
    return ["".join(it.itertext()) for it in found]


def _printed(text: str) -> str:
    """A printed header or footer, without its codes for fonts and places."""
    return re.sub(r'&(?:"[^"]*"|K\w{6}|\d+|.)', " ", text)


def _scan(xml: bytes, scan: "_XlsxScan | _OdsScan") -> None:
    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = scan.start, scan.end
    parser.CharacterDataHandler = scan.text
    parser.Parse(xml, True)


class _XlsxScan:
    def __init__(self, missed: Missed, looks: _Looks, uncalculated: bool, by_excel: bool) -> None:
        self.missed, self.looks, self.uncalculated, self.by_excel = missed, looks, uncalculated, by_excel
        self.row = self.column = 0
        self.kind = self.style = self.inside = self.value = self.formula = ""
        self.saved = False

    def start(self, tag: str, given: dict[str, str]) -> None:
        self.inside = tag = tag.rpartition(":")[2]
        if tag == "c":
            self.kind, self.value, self.formula, self.saved = given.get("t", "n"), "", "", False
            letters = given.get("r", "").rstrip("0123456789").upper()
            self.column = 0 if letters else self.column + 1
            for letter in letters:
                self.column = self.column * 26 + ord(letter) - ord("A") + 1
            self.style = given.get("s", "0")
            if pattern := self.looks.formats.get(self.style):
                self.missed.formats[self.row - 1, self.column - 1] = pattern
        elif tag == "f":
            self.formula = "="
        elif tag in ("v", "is"):
            self.saved = True
        elif tag == "row":
            self.row, self.column = int(given.get("r", self.row + 1)), 0
            if given.get("hidden") in ("1", "true"):
                self.missed.hidden_rows.add(self.row)

    def text(self, text: str) -> None:
        if self.inside == "v":
            self.value += text.strip()
        elif self.inside == "f":
            self.formula += text

    def end(self, tag: str) -> None:
        if tag.rpartition(":")[2] != "c":
            return
        place = self.row - 1, self.column - 1
        if self.kind == "e":
            self.missed.broken[place] = self.value
        elif self.formula and not self._has_result():
            self.missed.broken[place] = UNCALCULATED.shown
            if words := "".join(re.findall(r'"([^"]*)"', self.formula)):  # a title may be a formula
                self.missed.margins.append((ANYWHERE, words))
        elif self.kind == "s" and self.value in self.looks.spoilt:
            self.missed.broken[place] = FOOTNOTED.shown
        elif self.saved and self.style in self.looks.struck:
            self.missed.broken[place] = STRUCK_OUT.shown

    def _has_result(self) -> bool:
        if self.value or self.kind == "inlineStr":
            return self.saved and not (self.uncalculated and self.value == "0")
        may_be_empty = self.by_excel or '""' in self.formula
        return self.kind == "str" and self.saved and may_be_empty and not self.uncalculated


class _OdsScan:
    def __init__(self, missed: dict[int, Missed]) -> None:
        self.missed, self.sheet = missed, -1
        self.rows = self.columns = range(0)
        self.given: dict[str, str] = {}
        self.shown = ""

    def start(self, tag: str, given: dict[str, str]) -> None:
        if tag == "table:table":
            self.sheet, self.rows = self.sheet + 1, range(0)
        elif tag == "table:table-row":
            self.rows = range(
                self.rows.stop, self.rows.stop + int(given.get("table:number-rows-repeated", 1))
            )
            self.columns = range(0)
            if given.get("table:visibility") in ("collapse", "filter"):
                self.missed[self.sheet].hidden_rows.add(self.rows.stop)
        elif tag.endswith("table-cell"):
            repeated = int(given.get("table:number-columns-repeated", 1))
            self.columns, self.given, self.shown = (
                range(self.columns.stop, self.columns.stop + repeated),
                given,
                "",
            )

    def text(self, text: str) -> None:
        self.shown += text

    def end(self, tag: str) -> None:
        places = ((y, x) for y in self.rows for x in self.columns)
        if tag in ("office:annotation", "draw:text-box"):
            self.missed[self.sheet].margins.append((ANYWHERE, self.shown))
            self.shown = ""
        elif tag == "table:table-cell" and "office:value" in self.given:
            if self.shown.strip() != self.given["office:value"]:
                self.missed[self.sheet].texts.update(dict.fromkeys(places, self.shown.strip()))
        elif (
            tag == "table:table-cell"
            and '""' not in self.given.get("table:formula", '""')
            and "office:value-type" not in self.given
        ):
            self.missed[self.sheet].broken.update(dict.fromkeys(places, "="))


def in_xls(data: bytes) -> dict[int, Missed]:
    """By each sheet's place in the workbook."""
    missed: dict[int, Missed] = defaultdict(Missed)
    with olefile.OleFileIO(io.BytesIO(data)) as container:
        stream = container.openstream("Workbook" if container.exists("Workbook") else "Book").read()
    book = xlrd.open_workbook(
        file_contents=stream, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    patterns = {
        one.format_key: one.format_str for one in book.format_list if shown.is_telling(one.format_str)
    }
    formats = {
        style.xf_index: patterns[style.format_key] for style in book.xf_list if style.format_key in patterns
    }
    # xlrd counts only worksheets, and calamine charts too. Byte 5 of a sheet's entry is 0 for a worksheet.
    entries = [body for kind, body in _records(stream, 0) if kind == _BOUNDSHEET]
    worksheets = [(place, body) for place, body in enumerate(entries) if body[5] == 0]
    # Libraries write an empty result for "not calculated". Excel names its calculation engine.
    uncalculated = all(kind != _RECALCID for kind, _ in _records(stream, 0))
    for (place, entry), sheet in zip(worksheets, book.sheets(), strict=True):
        _in_xls_cells(sheet, formats, missed[place])
        _in_xls_records(_records(stream, int.from_bytes(entry[:4], "little")), uncalculated, missed[place])
    return missed


def _in_xls_cells(sheet: xlrd.sheet.Sheet, formats: Mapping[int, str], missed: Missed) -> None:
    missed.hidden_rows = {y + 1 for y, row in sheet.rowinfo_map.items() if row.hidden}
    for y in range(sheet.nrows):
        for x, kind in enumerate(sheet.row_types(y)):
            if kind == xlrd.XL_CELL_ERROR:
                missed.broken[y, x] = xlrd.error_text_from_code.get(sheet.cell_value(y, x), "#N/A")
            elif formats and kind in _XLS_FIGURES and (pattern := formats.get(sheet.cell_xf_index(y, x))):
                missed.formats[y, x] = pattern


def _in_xls_records(records: Iterable[tuple[int, bytes]], uncalculated: bool, missed: Missed) -> None:
    """What xlrd does not report either: printed headers, text boxes, and formulas with no result."""
    before = 0
    for kind, body in records:
        if kind in (_HEADER, _FOOTER) and body:
            missed.margins.append((0, _printed(_string(body[2:]))))
        elif (before, kind) == (_TEXT_BOX, _CONTINUE):
            missed.margins.append((ANYWHERE, _string(body)))
        elif kind == _FORMULA and body[12:14] == b"\xff\xff" and body[6] == 3 and uncalculated:
            missed.broken[struct.unpack_from("<HH", body)] = UNCALCULATED.shown
        before = kind


def _string(body: bytes) -> str:
    """Its first byte says whether its letters are wide."""
    return body[1:].decode("utf-16-le" if body[:1] == b"\1" else "latin-1", "replace")


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    depth = 0  # a chart is a stream within its sheet's
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size
        depth += (kind == _BOF) - (kind == _EOF)
        if depth <= 0:
            return
    raise ValueError("the sheet has no end")
