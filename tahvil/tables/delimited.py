"""CSV and its kin."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import chain, compress, count, islice
from typing import Any

from tahvil.message import Message, Problem, Refused
from tahvil.tables import grid
from tahvil.tables.grid import Budget, Row, Sheet

_DELIMITERS = ",;\t|،؛"
_DECLARED = re.compile(r'"?sep=([^"\r\n])"?[,;\t ]*(?:\r\n|\r|\n)', re.IGNORECASE)
_LINE_END = re.compile(r"[\r\n]")
_END = "\0"  # a last line of our own: only an unclosed quote can keep it from being a row
_BATCH = 200
_PIECE = 2**14  # characters
_LONGEST_LINE = 2**20
_MOST_LINES = 4 * grid.MOST_ROWS


def read_delimited(text: str, score: Callable[[Row], int]) -> Sheet:
    if declared := _DECLARED.match(text):
        delimiter, text = declared[1], text[declared.end() :]  # Excel does not number this line
    else:
        start = text.lstrip()[:20_000]
        delimiter = max(_DELIMITERS, key=lambda candidate: _best_score(start, candidate, score))
    ending = _LINE_END.search(text, len(text.rstrip(f"{delimiter} \t\r\n")))
    text = f"{text[: ending.start()] if ending else text}\n{_END}"
    _check_limits(text, delimiter)
    sheet = Sheet(positional=True, ends_abruptly=not ending)
    reader, budget, read = _reader(text, delimiter), Budget(), 0
    batch: list[Row] = []
    try:
        while True:
            batch = []
            batch.extend(map(tuple, islice(reader, _BATCH)))  # the garbage collector ignores these tuples
            if not batch:
                break
            filled = list(map(any, batch))
            sheet.rows += compress(batch, filled)
            sheet.numbers += compress(count(read + 1), filled)
            read += len(batch)
            widths = list(map(len, batch))
            budget.spend(sum(widths), max(widths), len(sheet.rows))
    except csv.Error:
        _check_long_cells(text, delimiter)
        raise _unclosed(read + len(batch) + 1) from None
    if sheet.rows.pop() != (_END,):
        raise _unclosed(read)
    sheet.numbers.pop()
    if reader.line_num > read:
        _check_line_breaks(text, delimiter)
    return sheet


def _reader(text: str, delimiter: str, strict: bool = False) -> Any:
    simple = '"' not in text and ("\r" not in text or text.count("\r") == text.count("\r\n"))
    lines = _lines(text) if simple else io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ", strict=strict)


def _lines(text: str) -> Iterator[str]:
    """Without their line feeds, and a piece of the text at a time. A StringIO would copy it all, fourfold."""

    def pieces() -> Iterator[list[str]]:
        start = 0
        while (end := text.find("\n", start + _PIECE)) >= 0:
            yield text[start:end].split("\n")
            start = end + 1
        yield text[start:].split("\n")

    return chain.from_iterable(pieces())


def _best_score(start: str, delimiter: str, score: Callable[[Row], int]) -> int:
    if delimiter not in start:
        return 0
    return max(map(score, islice(filter(any, _reader(start, delimiter)), 30)), default=0)


def _check_limits(text: str, delimiter: str) -> None:
    """By counting, before any row is kept."""
    if len(text) <= grid.MOST_ROWS:
        return
    if text.count(delimiter) > grid.MOST_CELLS:
        raise grid.too_many_cells()
    for start in range(0, len(text) - _LONGEST_LINE, _LONGEST_LINE):
        if not _LINE_END.search(text, start, start + _LONGEST_LINE):
            _check_long_cells(text, delimiter)
            raise grid.too_wide()
    lines = max(text.count("\n"), text.count("\r"))
    grid.check_rows(lines, _MOST_LINES)
    if lines > grid.MOST_FILLED_ROWS:
        try:
            grid.check_rows(sum(map(any, _reader(text, delimiter))))
        except csv.Error:
            return  # the reading itself will say on which row


def _check_long_cells(text: str, delimiter: str) -> None:
    most = csv.field_size_limit()
    for number, line in enumerate(io.StringIO(text, newline=""), 1):
        if len(line) > most and (
            line.count(delimiter) < grid.MOST_COLUMNS or max(map(len, line.split(delimiter))) > most
        ):
            message = Message("A cell on this row is longer than %(most)s characters.", most=most)
            raise Refused(Problem(message, row=number))


def _check_line_breaks(text: str, delimiter: str) -> None:
    """A quoted cell may hold a line break, but one stray quote closed by another swallows whole rows."""
    rows: Iterator[list[str]] = _reader(text, delimiter, strict=True)
    number = 0
    try:
        for number, row in enumerate(rows, 1):
            if any(cell.count(delimiter) >= max(len(row) - 1, 1) and _LINE_END.search(cell) for cell in row):
                raise _unclosed(number)
    except csv.Error:
        raise _unclosed(number + 1) from None


def _unclosed(row: int) -> Refused:
    message = Message("A quotation mark on this row is not closed. Close it or remove it.")
    return Refused(Problem(message, row=row))
