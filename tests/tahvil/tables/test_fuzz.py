"""Whatever is sent is read or refused, and never crashes."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tahvil.message import Refused
from tahvil.persian.display import say
from tahvil.tables import cells
from tahvil.tables.annotate import with_messages
from tahvil.tables.writer import to_csv
from tests.tahvil.saving import (
    BODY,
    CASH,
    HEAD,
    LOTS,
    excel_xml,
    html,
    read,
    rezipped,
    table,
    text,
    xls,
    xlsx,
)

PARSERS = [
    *(cells.name, cells.code, cells.integer, cells.count, cells.positive, cells.decimal, cells.day),
    *(cells.moment, cells.yes_no, cells.national_id, cells.shareholder_code, cells.KnownCodes(["01", "001"])),
]
PIECES = [
    *"019۲٣²,،٬/.٫-:+eEzT%()\"';\t\n\r \0\u200c\u200f=#<>",
    *(
        "000",
        "1402",
        "2023",
        "9999",
        "12",
        "31",
        "45242",
        "جمع",
        "total",
        "آبان",
        "pm",
        "ریال",
        "page",
        "client",
    ),
    *(
        "<table>",
        "</table>",
        "<tr>",
        "<td>",
        "<td rowspan=3>",
        "<td colspan=0 x:num=1e999>",
        "</Row>",
        "<Cell>",
    ),
]
WORDS = st.lists(st.sampled_from(PIECES), max_size=10).map("".join)
ROWS = [["title"], HEAD, *BODY, ["جمع", 1_160_000_000, 60_000_000]]
EDITS = st.lists(
    st.tuples(st.integers(0, 10**6), st.integers(0, 8), st.binary(max_size=4) | WORDS.map(str.encode)),
    min_size=1,
    max_size=4,
)
XLSX, XLS = xlsx(ROWS), xls(ROWS)


def edited(data, edits, same_length=False):
    for place, cut, new in edits:
        at = place % (len(data) + 1)
        data = data[:at] + new + data[at + (len(new) if same_length else cut) :]
    return data


def survives(data, columns=CASH, annotating=False):
    try:
        found = table(data, columns)
    except Refused as refusal:
        problems = refusal.problems
    else:
        assert all(len(values) == len(found.rows) and None not in values for values in found.values.values())
        return
    assert problems
    assert all(problem.file == "cash.csv" and say(problem.to_json()) for problem in problems)
    if annotating:
        assert with_messages(data, problems, columns).startswith(b"PK")


@settings(max_examples=300)
@given(
    st.sampled_from([b"", b"\xff\xfe", b"<table>", b"sep=", b"MIME-Version:", b"client,balance\n"]),
    st.binary(),
)
def test_arbitrary_bytes(start, rest):
    survives(start + rest)


@settings(max_examples=400)
@given(st.sampled_from([text(ROWS), html(ROWS), excel_xml(ROWS)]), EDITS)
def test_damaged_text(original, edits):
    survives(edited(original.encode(), edits))


@settings(max_examples=100)
@given(st.sampled_from([CASH, LOTS]), st.lists(st.lists(WORDS, max_size=4), max_size=6))
def test_arbitrary_rows(columns, rows):
    survives(to_csv([[column.name for column in columns], *rows]), columns, annotating=True)


@pytest.mark.slow
@settings(max_examples=15)
@given(st.sampled_from(["sheet1", "sharedStrings", "workbook", "styles"]), EDITS)
def test_damaged_workbooks(part, edits):
    survives(rezipped(XLSX, lambda name, data: edited(data, edits) if part in name else data))
    survives(edited(XLS, edits, same_length=True))


@settings(max_examples=1000)
@given(
    WORDS
    | st.text()
    | st.floats()
    | st.integers()
    | st.datetimes()
    | st.dates()
    | st.times()
    | st.timedeltas()
)
def test_arbitrary_cells(cell):
    for parse in PARSERS:
        with suppress(Refused):
            assert parse(cell) is not None


@given(st.lists(st.integers(0, 10**13), min_size=1, max_size=8), st.sampled_from([text, html, excel_xml]))
def test_no_row_is_ever_lost(amounts, save):
    rows = [(f"C{place}", amount, 0) for place, amount in enumerate(amounts)]
    assert read(save([HEAD, *rows])) == read(save([HEAD, *rows, ["جمع", sum(amounts), 0]])) == rows
