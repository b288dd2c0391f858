"""What calamine does not report: it gives an error cell, or a formula with no result, as an empty cell."""

import re
import struct
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.parsers import expat

from tahvil.message import Message, Refused

_WORTH_A_LOOK = (b't="e"', b"t='e'", b"<f>", b"<f ", b":f>", b":f ", b'hidden="1"', b'hidden="true"')
_XLS_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_BOF, _EOF, _BOUNDSHEET, _BOOLERR, _FORMULA, _ROW, _RECALCID = 0x809, 0xA, 0x85, 0x205, 0x6, 0x208, 0x1C1
_END_OF_CHAIN = 0xFFFFFFFA


@dataclass
class Missed:
    broken: dict[tuple[int, int], str] = field(default_factory=dict)  # by row and column, from 0
    hidden_rows: set[int] = field(default_factory=set)  # from 1


def in_zip(archive: zipfile.ZipFile) -> dict[int, Missed]:
    """By each sheet's place in the workbook."""
    missed: dict[int, Missed] = defaultdict(Missed)
    parts = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
    if "content.xml" in parts:
        if b'value-type="error"' in archive.read(parts["content.xml"]):
            raise Refused(Message("The workbook has a cell with an error, such as #N/A. Mend it."))
        return missed
    book = archive.read(parts["xl/workbook.xml"])
    links = ElementTree.fromstring(archive.read(parts["xl/_rels/workbook.xml.rels"]))
    targets = {link.get("Id"): link.get("Target", "").lower().lstrip("/") for link in links}
    # Programs that cannot calculate write 0 for each result, and ask Excel to calculate on opening.
    uncalculated = bool(re.search(rb'fullCalcOnLoad="(?:1|true)"', book))
    for place, sheet in enumerate(ElementTree.fromstring(book).iterfind("{*}sheets/{*}sheet")):
        target = next(targets.get(link, "") for key, link in sheet.items() if key.endswith("}id"))
        if name := parts.get(f"xl/{target}") or parts.get(target):
            xml = archive.read(name)
            if any(sign in xml for sign in _WORTH_A_LOOK):
                _XlsxScan(missed[place], uncalculated).scan(xml)
    return missed


class _XlsxScan:
    def __init__(self, missed: Missed, uncalculated: bool) -> None:
        self.missed, self.uncalculated = missed, uncalculated
        self.row = self.column = 0
        self.kind = self.inside = self.value = ""
        self.formula = False

    def scan(self, xml: bytes) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self.start, self.end
        parser.CharacterDataHandler = self.text
        parser.Parse(xml, True)

    def start(self, tag: str, given: dict[str, str]) -> None:
        self.inside = tag = tag.rpartition(":")[2]
        if tag == "c":
            self.kind, self.value, self.formula = given.get("t", "n"), "", False
            letters = given.get("r", "").rstrip("0123456789").upper()
            self.column = 0 if letters else self.column + 1
            for letter in letters:
                self.column = self.column * 26 + ord(letter) - ord("A") + 1
        elif tag == "f":
            self.formula = True
        elif tag == "row":
            self.row, self.column = int(given.get("r", self.row + 1)), 0
            if given.get("hidden") in ("1", "true"):
                self.missed.hidden_rows.add(self.row)

    def text(self, text: str) -> None:
        if self.inside == "v":
            self.value += text.strip()

    def end(self, tag: str) -> None:
        if tag.rpartition(":")[2] != "c":
            return
        no_result = not self.value or (self.uncalculated and self.value == "0")
        if self.kind == "e" or (self.formula and self.kind == "n" and no_result):
            self.missed.broken[self.row - 1, self.column - 1] = self.value if self.kind == "e" else "="


def in_xls(data: bytes) -> dict[int, Missed]:
    missed: dict[int, Missed] = defaultdict(Missed)
    stream = _workbook_stream(data)
    starts = [int.from_bytes(body[:4], "little") for kind, body in _records(stream, 0) if kind == _BOUNDSHEET]
    # Libraries write an empty result for "not calculated". Excel names its calculation engine.
    uncalculated = all(kind != _RECALCID for kind, _ in _records(stream, 0))
    for place, start in enumerate(starts):
        for kind, body in _records(stream, start):
            if kind == _BOOLERR and body[7]:
                missed[place].broken[struct.unpack_from("<HH", body)] = _XLS_ERRORS.get(body[6], "#N/A")
            elif kind == _FORMULA and body[12:14] == b"\xff\xff" and body[6] == 2:
                missed[place].broken[struct.unpack_from("<HH", body)] = _XLS_ERRORS.get(body[8], "#N/A")
            elif kind == _FORMULA and body[12:14] == b"\xff\xff" and body[6] == 3 and uncalculated:
                missed[place].broken[struct.unpack_from("<HH", body)] = "="
            elif kind == _ROW and body[12] & 0x20:
                missed[place].hidden_rows.add(int.from_bytes(body[:2], "little") + 1)
    return missed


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


def _workbook_stream(data: bytes) -> bytes:
    """An xls is a small file system (MS-CFB): chains of sectors, and a directory of streams."""
    size = 1 << int.from_bytes(data[30:32], "little")
    directory, _, _, mini_table, _, more, more_count = struct.unpack_from("<7I", data, 48)
    body, table_sectors = data[size:], list(struct.unpack_from("<109I", data, 76))
    for _ in range(min(more_count, len(body) // size)):
        *listed, more = _numbers(body[more * size : (more + 1) * size])
        table_sectors += listed
    table = _numbers(b"".join(body[n * size : (n + 1) * size] for n in table_sectors if n < _END_OF_CHAIN))
    entries = _chain(body, size, table, directory)
    for at in range(0, len(entries), 128):
        if entries[at : at + 64].decode("utf-16-le", "replace").split("\0")[0].lower() in (
            "workbook",
            "book",
        ):
            start, length = struct.unpack_from("<II", entries, at + 116)
            if length >= 4096:
                return _chain(body, size, table, start)[:length]
            small = _chain(body, size, table, struct.unpack_from("<I", entries, 116)[0])
            return _chain(small, 64, _numbers(_chain(body, size, table, mini_table)), start)[:length]
    raise ValueError("no workbook stream")


def _numbers(data: bytes) -> Sequence[int]:
    return struct.unpack_from(f"<{len(data) // 4}I", data)


def _chain(body: bytes, size: int, table: Sequence[int], sector: int) -> bytes:
    parts: list[bytes] = []
    while sector < _END_OF_CHAIN:
        if len(parts) > len(body) // size:
            raise ValueError("the chain loops")
        parts.append(body[sector * size : (sector + 1) * size])
        sector = table[sector]
    return b"".join(parts)
