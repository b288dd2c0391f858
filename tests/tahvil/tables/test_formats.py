import io
import struct
import zipfile
from datetime import datetime

import pytest
import xlwt

from tahvil.tables import cells, grid, workbook
from tahvil.tables.reader import Column
from tests.support import public_data, refusal
from tests.tahvil.saving import (
    BODY,
    HEAD,
    LOTS,
    NOON,
    PERSIAN,
    RIGHT,
    excel_xml,
    html,
    notes,
    read,
    refused,
    rezipped,
    table,
    text,
    xls,
    xlsx,
)

ROWS = [PERSIAN, *BODY]
NAMES = [Column("client", "کد مشتری", cells.code), Column("name", "نام", cells.name)]


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "cp1256", *(f"utf-{n}{e}" for n in (16, 32) for e in ("", "-le", "-be"))],
)
@pytest.mark.parametrize(("delimiter", "end"), [(",", "\n"), (";", "\r\n"), ("\t", "\r"), ("|", "\r\r\n")])
def test_text_in_any_encoding_delimiter_and_line_end(encoding, delimiter, end):
    assert (
        read(text([["a title, with, many, commas; and more"], *ROWS], delimiter, end).encode(encoding))
        == RIGHT
    )


@pytest.mark.parametrize(
    "data",
    [
        "sep=;\r\n" + text(ROWS, ";"),
        text(ROWS).rstrip(),
        text(ROWS) + "\x1a",
        text(ROWS, " , "),
        text([[f'="{cell}"' for cell in row] for row in ROWS]),
        text([[f'"{text([row]).strip()}"'] for row in ROWS]),
        text(ROWS).replace("540000000", ' "540,000,000"'),
        html(ROWS),
        html(ROWS[:1]) + html(BODY),
        html(ROWS[:2]) + html([["صفحه ۱"]]) + html([PERSIAN, *BODY[1:]]),
        html([["menu", html(ROWS)]]),
        html(ROWS).replace("</td>", "").replace("</tr>", ""),
        html(ROWS).replace("كد مشتري", "<b>كد</b><br>مشتري").replace(">A<", f">{html([['A']])}<"),
        html(ROWS).replace("<td>540000000", '<td x:num="540000000">5.4E+08'),
        html(ROWS).replace("<table>", "<table><tr><td colspan=3>title<script>1</script></td></tr>"),
        ("<meta charset=utf-8>" + html(ROWS)).encode("cp1256"),
        ("<meta charset=iso-8859-6>" + html(ROWS)).encode("iso8859-6"),
        "MIME-Version: 1.0\nContent-Type: text/html\nContent-Transfer-Encoding: quoted-printable\n\n"
        + html([HEAD, *BODY]).replace("5400", "54=\n00"),
        excel_xml(ROWS),
        excel_xml(ROWS).encode("utf-16"),
        xls(ROWS),
        xlsx([["notes"]], [[], ["", "title"], *(["", "", *row] for row in ROWS)]),
        xlsx([[text([row], ";").strip()] for row in ROWS]),
    ],
    ids=lambda data: "",
)
def test_every_form_gives_the_same_rows(data):
    assert read(data) == RIGHT


def test_short_windows_1256_that_is_also_valid_utf8():
    data = "client,name\nA,شک\n".encode("cp1256")
    assert data.decode()
    assert read(data, NAMES) == [("A", "شک")]
    assert read("client,name\nA,José\n", NAMES) == [("A", "José")]


def test_damaged_text_is_not_read_as_nonsense():
    mixed = "client,name\nA,نمونه\n".encode() + "B,نمونه\n".encode("cp1256")
    assert "Line 3 has damaged letters" in refused(mixed, NAMES)
    assert "Line 2 has damaged letters" in refused("client,name\nA,a\0b\n", NAMES)
    assert "cut short" in refused(text(ROWS).encode("utf-16")[:-1])
    assert "were lost in saving" in refused("client,name\nA,?????\n", NAMES)
    assert "were lost in saving" in refused("client,name\nA," + "نمونه".encode().decode("latin-1"), NAMES)


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (b"", "is empty"),
        (b"%PDF-1.7", "not a table"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a table"),
        (b"<html><body>Sign in</body></html>", "not a table"),
        (xlsx(ROWS)[:-200], "damaged"),
        (xls(ROWS)[:2000], "damaged"),
        (html(ROWS)[:-25], "cut short"),
        (excel_xml(ROWS)[:-60], "cut short"),
        (excel_xml(ROWS).replace("<Workbook", '<!DOCTYPE a [<!ENTITY b "c">]><Workbook'), "not a table"),
        (text(ROWS)[:-14], "row 4: The file ends in the middle"),
    ],
    ids=lambda value: "",
)
def test_what_is_not_a_whole_table_is_refused(data, expected):
    assert expected in refused(data)


@pytest.mark.parametrize(
    "rows", ['A,"Ali\nB,Reza\nC,Sara\n', 'A,"Ali\nB,Reza"\nC,Sara\n', 'A,"Ali\nB,"Reza"\n', 'A,"Al']
)
def test_an_unclosed_quote_never_swallows_rows(rows):
    assert "row 2: A quotation mark" in refused(f"client,name\n{rows}", NAMES)


def test_quotes_and_line_breaks_within_a_cell_are_text():
    found = table('client,name\nA,"Two\nlines"\nB,The "Best" Co\n', NAMES)
    assert list(found.each("name")) == [(2, "Two lines"), (3, 'The "Best" Co')]


def test_a_merged_code_is_repeated_but_a_merged_figure_is_refused():
    page = html([HEAD]) + "<table><tr><td rowspan=2>A<td>1<td>0<tr><td>2<td>0</table>"
    book = xlsx([HEAD, ["", 1, 0], ["", 2, 0]], then=lambda _, sheet: sheet.merge_range("A2:A3", "A"))
    assert read(page) == read(book) == [("A", 1, 0), ("A", 2, 0)]
    page = html([HEAD]) + "<table><tr><td>A<td>1<td rowspan=2>5<tr><td>B<td>2</table>"
    book = xls([HEAD, ["A", 1], ["B", 2]], lambda sheet: sheet.write_merge(1, 2, 2, 2, 5))
    for data in (page, book):
        assert "row 3, column blocked_margin: One figure is merged" in refused(data)


def test_excel_xml_skips_to_the_rows_and_cells_it_names():
    row = '<Row ss:Index="9"><Cell><Data ss:Type="String">A</Data></Cell><Cell ss:Index="3">'
    row += '<Data ss:Type="Number">5</Data></Cell></Row>'
    assert (
        refused(excel_xml([HEAD, row])) == "cash.csv, row 9, column balance: This cell is empty. Fill it in."
    )


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (xlsx(ROWS, then=lambda _, s: s.write_formula("C3", "=1/0", None, "#DIV/0!")), "error #DIV/0!"),
        (xlsx(ROWS, then=lambda _, s: s.write_formula("C3", "=1+1", None, "")), "no saved result"),
        (xlsx(ROWS, then=lambda _, s: s.write_formula("C3", "=1+1")), "no saved result"),
        (xlsx(ROWS, then=lambda _, s: s.write_boolean("C3", False)), "“FALSE” is not a number"),
        (xls(ROWS, lambda s: s.row(2).set_cell_error(2, "#REF!")), "error #REF!"),
        (xls(ROWS, lambda s: s.write(2, 2, xlwt.Formula("1+1"))), "no saved result"),
        (text(ROWS).replace("300000000,0", "300000000,#N/A"), "error #N/A"),
    ],
    ids=lambda value: "",
)
def test_a_cell_with_no_value_is_not_taken_as_empty(data, expected):
    assert "row 3, column blocked_margin" in (message := refused(data))
    assert expected in message


def test_a_formula_gives_its_saved_result():
    assert read(xlsx(ROWS, then=lambda _, s: s.write_formula("C4", "=6E7", None, 60000000.00000001))) == RIGHT


def test_date_cells_are_tehran_time():
    book = xlsx([["client", "quantity", "opened_at"], ["A", 1, datetime(2023, 11, 12, 12)]])
    assert read(book, LOTS) == [("A", 1, NOON)]


def test_the_right_sheet_of_several():
    other = [PERSIAN, ["Z", 1, 0]]
    assert read(xlsx([PERSIAN], ROWS)) == read(xlsx(ROWS, ROWS)) == RIGHT
    assert "More than one sheet has these columns: Sheet1 · Sheet2" in refused(xlsx(ROWS, other))
    with_hidden = xlsx(ROWS, other, then=lambda _, sheet: sheet.hide())
    assert read(with_hidden) == RIGHT
    assert "and not: Sheet2" in notes(with_hidden)
    assert "hidden sheet “Sheet2”" in refused(xlsx([["cover"]], ROWS, then=lambda _, sheet: sheet.hide()))


def test_filtered_rows_are_read_with_a_note():
    book = xlsx(ROWS, then=lambda _, sheet: sheet.set_row(2, options={"hidden": True}))
    assert read(book) == RIGHT
    assert "Hidden or filtered rows were read too: 1" in notes(book)


def test_a_million_blank_rows_are_no_obstacle():
    assert read(text(ROWS) + ",,\r\n" * 1_100_000) == RIGHT
    styled = b"".join(b'<row r="%d"><c r="A%d" s="0"/></row>' % (y, y) for y in range(5, 2**20 + 1, 20))
    book = rezipped(xlsx(ROWS), lambda _, part: part.replace(b"</sheetData>", styled + b"</sheetData>"))
    assert read(book) == read(xlsx(ROWS, then=lambda _, sheet: sheet.write("C1048576", " "))) == RIGHT


def test_limits():
    assert "larger than 50 MB" in refused(bytes(grid.MOST_BYTES + 1))
    assert "more than 1,000,000 rows" in refused(text([HEAD]) + "A,1,0\n" * 1_100_000)
    assert "more than 1,000 columns" in refused(text([HEAD, ["A"] * 5000]))
    assert "more than 1,000 columns" in refused("<table><tr>" + "<td colspan=900>a" * 9 + "</table>")
    assert "more than 15,000,000 cells" in refused(text([HEAD]) + "," * 20_000_000 + "x")
    assert "more than 1,000 columns" in refused(text([HEAD]) + "ab," * 10**6 + "x")
    assert "stray cell" in refused(xlsx(ROWS, then=lambda _, sheet: sheet.write("XFD1048576", "x")))


def test_a_zip_is_measured_and_not_believed(monkeypatch):
    monkeypatch.setattr(grid, "MOST_UNZIPPED_BYTES", 2**20)
    padded = bytearray(rezipped(xlsx(ROWS), lambda name, part: part + b" " * 3 * 2**20 * ("Types" in name)))
    struct.pack_into("<I", padded, padded.index(b"PK\x01\x02") + 24, 100)
    archive = zipfile.ZipFile(io.BytesIO(padded))
    assert sum(part.file_size for part in archive.infolist()) < 2**20
    assert "Unzipped, the workbook is larger than 1 MB" in refusal(workbook._unzipped_size, archive)


def test_a_real_market_watch_workbook():
    columns = [
        Column("symbol", "نماد", cells.code),
        Column("value", "ارزش", cells.count),
        Column("change", "قیمت پایانی - درصد", cells.decimal),
    ]
    found = table(public_data("tsetmc_MarketWatchPlus_1402-10-02.xlsx").read_bytes(), columns)
    rows = [(n, symbol, value, str(change)) for n, symbol, value, change in found.each(*found.values)]
    assert len(rows) == 1245
    assert (rows[0], rows[-1]) == ((4, "دی", 1770778820644, "6.8"), (1248, "ضخود1079", 102000, "-66.67"))


def test_a_real_xls_that_is_html():
    columns = [Column("dateissue", "تاریخ", cells.day), Column("value", "مقدار", cells.count)]
    rows = read(public_data("fipiran_ExportIndexHamVazn.xls.html").read_bytes(), columns)
    assert [(str(day), value) for day, value in rows] == [
        ("1400-01-10", 442839),
        ("1400-01-08", 442552),
        ("1400-01-07", 441834),
    ]
