import pytest

from tahvil.message import Message, Refused
from tahvil.tables import cells, reader
from tahvil.tables.annotate import with_messages
from tahvil.tables.reader import Column, read_table
from tahvil.tables.sheets import read_sheets
from tests.tahvil.saving import (
    BODY,
    CASH,
    HEAD,
    LOTS,
    PERSIAN,
    RIGHT,
    notes,
    read,
    refused,
    table,
    text,
    xlsx,
)

SUMS = [1_160_000_000, 60_000_000]
CLIENTS = [Column("name", "نام", cells.name), Column("client", "کد مشتری", cells.code)]


@pytest.mark.parametrize(
    "headings",
    [
        [[" CLIENT ", "Balance:", "Blocked Margin"]],
        [["کد‌مشتری *", "موجودی (ریال)", "وجه تضمین مسدود - ریال"]],
        [["client (کد مشتری)", "موجودی / balance", "blockedMargin (optional)"]],
        [["كد مشتر?", "ﻣﻮﺟﻮﺩﯼ", "\u200fوجه\xa0تضمین مسدود"]],
        [["کارگزاری نمونه"], ["موجودی", "1402/08/21"], [], PERSIAN],
        [["کد مشتری", "مبالغ", ""], ["", "موجودی", "وجه تضمین مسدود"]],
        [["کد", "موجودی", "وجه تضمین"], ["مشتری", "(ریال)", "مسدود"]],
        [HEAD, PERSIAN],
        [HEAD, ["", "(ریال)", "ریال"]],
        [HEAD, ["-----", "---", "---"]],
    ],
)
def test_headings_however_they_are_written(headings):
    assert read(text([*headings, *BODY])) == RIGHT


@pytest.mark.parametrize(
    ("headings", "expected"),
    [
        ([["client", "موجودی (تومان)", "blocked_margin"]], "names another unit"),
        ([["client", "balance", "blocked_margin (million rials)"]], "names another unit"),
        ([["ارقام به میلیون ریال"], HEAD], "row 1: “ارقام به میلیون ریال” names another unit"),
        ([["client", "balance", "blocked_margn"]], "“blocked_margn” looks like"),
        ([["client", "balance", "موجودی"]], "column balance: This column appears twice"),
        ([["client", "balance (yesterday)", "x"]], "row 1, column balance: The column “موجودی” is missing"),
        ([], "No row of headings"),
    ],
)
def test_headings_that_could_mislead_are_refused(headings, expected):
    assert expected in refused(text([*headings, *BODY]))


def test_unknown_columns_get_a_note_and_rows_keep_their_numbers():
    data = text(
        [[], ["ردیف", "مشتری", *HEAD], [1, "Ali", *BODY[0]], [], [" "] * 5, [2, "Sara", *BODY[1]], [3]]
    )
    assert list(table(data).each("client")) == [(3, "A"), (6, "B")]
    assert notes(data) == "cash.csv, row 2: The column “مشتری” is not used."


@pytest.mark.parametrize("label", ["جمع", "جمع كل:", "مجموع", "Grand Total", "TOTAL", "جمع‌کل", "", "-"])
def test_a_totals_row_is_checked_and_not_counted(label):
    assert read(text([HEAD, *BODY, [label, *SUMS]])) == RIGHT
    assert read(text([["#", *HEAD], *([1, *row] for row in BODY), [label, "", *SUMS]])) == RIGHT
    if label != "-":
        assert "row 5" in refused(text([HEAD, *BODY, [label, SUMS[0] + 1, SUMS[1]]]))


def test_a_wrong_total_says_both_figures():
    assert "is 1,160,000,000, but the rows add up to 860,000,000" in refused(
        text([HEAD, BODY[0], BODY[2], ["جمع", *SUMS]])
    )


def test_pages_with_subtotals_repeated_headings_and_footers():
    title = ["کارگزاری نمونه"]
    first = [title, PERSIAN, *BODY[:2], ["جمع صفحه", 840_000_000, 0], ["صفحه 1 از 2"]]
    second = [title, PERSIAN, BODY[2], ["جمع صفحه", 320_000_000, 60_000_000], ["جمع کل", *SUMS]]
    footer = [[], ["تاریخ چاپ:", "1402/08/21"], ["این گزارش بدون مهر معتبر نیست"], ["(3 rows)"]]
    assert read(text(first + second + footer)) == read(xlsx(first + second + footer)) == RIGHT


@pytest.mark.parametrize(
    "row", [["F"], ["F", "", 5], ["F;100;0"], ["F 100 0"], ["", 5, 0], ["Page", "x", 0], ["total", "x"]]
)
def test_a_broken_last_row_is_not_taken_for_a_footer(row):
    assert "row 5" in refused(text([HEAD, *BODY, row]))


def test_a_client_is_never_taken_for_a_total():
    known = [Column("client", "کد مشتری", cells.KnownCodes(["A", "TOTAL"])), *CASH[1:]]
    assert read("client,balance\nA,5\nTOTAL,5\n", known) == [("A", 5, 0), ("TOTAL", 5, 0)]
    assert read("client,name,balance\nA,x,5\nB,جمع,5\n") == [("A", 5, 0), ("B", 5, 0)]
    assert read("name,client\nAli,A\nTotal,B\n", CLIENTS) == [("Ali", "A"), ("Total", "B")]
    for name in ("Total Energy", "تعداد نمونه", "شرکت نمونه"):
        assert "row 3, column client" in refused(f"name,client\nAli,A\n{name},\n", CLIENTS)


def test_rows_longer_or_shorter_than_the_headings():
    assert "row 2: The row has more cells" in refused("client,balance,blocked_margin\nA,540,000,000,0\n")
    assert "row 2: The row has more cells" in refused("client,balance,,\nA,540,000,000\n")
    assert read("client,balance,\nA,5,see me\nB,6,,,\n") == [("A", 5, 0), ("B", 6, 0)]
    assert "row 2: Rows with fewer cells than there are headings: 1" in notes(text([HEAD, ["A", 5], BODY[1]]))


def test_a_number_split_at_its_comma_is_refused_even_if_it_fits():
    for row in ("A,540,000", "A,540,250,"):
        assert "row 2: The row has more cells" in refused(text([HEAD, [row]]))
    assert read(text([HEAD, ["A,540,250"]])) == [("A", 540, 250)]


def test_rows_outside_the_table_are_not_lost():
    assert "row 1: This row is above the headings" in refused(text([BODY[0], HEAD, *BODY[1:]]))
    assert "Sheet “Sheet2” has more rows" in refused(xlsx([HEAD, BODY[0]], BODY[1:]))
    assert read(text([["تاریخ", 14020821], ["Broker:", 1], HEAD, *BODY])) == RIGHT


def test_totals_may_stand_above_the_rows():
    assert read(text([HEAD, ["جمع", *SUMS], *BODY])) == RIGHT
    assert "row 2, column balance: The total" in refused(text([HEAD, ["جمع", *SUMS], *BODY[1:]]))


@pytest.mark.parametrize("last", ["جمع,2", "جمع کل,۲ مشتری", "تاریخ چاپ:,1402/08/21"])
def test_a_footer_does_not_become_a_new_client(last):
    assert read(f"client,name\nA,Ali\nB,Sara\n{last}\n", CLIENTS) == [("Ali", "A"), ("Sara", "B")]


def test_a_default_broker_does_not_make_a_totals_row_data():
    broker = Column("broker", "کد کارگزار", cells.KnownCodes(["001"]), optional=True, default="001")
    assert read("broker,client,balance\n1,A,5\n,جمع,5\n", [broker, *CASH]) == [("001", "A", 5, 0)]


def test_day_and_month_are_told_apart_by_the_whole_column():
    def months(*days):
        return [
            row[2].month for row in read(text([[c.name for c in LOTS], *(["A", 1, d] for d in days)]), LOTS)
        ]

    assert months("03/04/2023 12:00", "25/04/2023 12:00") == [4, 4]
    assert months("3/4/2023 12:00 PM", "4/25/2023 12:00 PM") == [3, 4]
    with pytest.raises(Refused, match="could be swapped"):
        months("03/04/2023 12:00", "25/04/2023 12:00", "04/25/2023 12:00")


def test_every_problem_is_listed_up_to_a_limit_and_the_rest_are_counted(monkeypatch):
    data = text([HEAD, *[["A", "x", -1]] * 10])
    assert len(refused(data).splitlines()) == 20
    monkeypatch.setattr(reader, "MOST_PROBLEMS", 5)
    assert refused(data).splitlines()[5:] == ["cash.csv: Further problems, not listed: 15."]


def test_repeated_keys():
    found = table(text([HEAD, *BODY, BODY[0]]))
    found.refuse_repeats("client")
    assert (
        str(found.problems[0])
        == "cash.csv, row 5, column client: “A” is already on row 2. Keep one row for it."
    )


def annotated(data):
    with pytest.raises(Refused) as caught:
        table(data)
    return with_messages(data, caught.value.problems, CASH)


def test_the_copy_with_messages_keeps_its_rows_and_uploads_once_mended(english):
    data = text([["title"], [], PERSIAN, ["007", "1.5", 0], BODY[1], ["=1+1", 5, -1]]).encode("cp1256")
    copy = annotated(annotated(data))
    (sheet,) = read_sheets(copy)
    assert sheet.numbers == [1, 3, 4, 5, 6]
    assert sheet.rows[1] == ["پیام سامانه", "کد مشتری", "موجودی", "وجه تضمین مسدود"]
    assert "“1.5” is a fraction" in sheet.rows[2][0]
    assert [sheet.rows[3][0], sheet.rows[4][1]] == ["", "=1+1"]
    sheet.rows[2][2], sheet.rows[4][1], sheet.rows[4][3] = 15, "E", 1
    mended = xlsx(sheet.rows)
    assert read(mended) == [("007", 15, 0), RIGHT[1], ("E", 5, 1)]
    assert not notes(mended)


@pytest.mark.parametrize(
    "data",
    [
        b"client,balance,blocked_margin\nA,540,000,000,0\n",
        b"client,blocked_margin\n",
        b"\0\1\2",
        xlsx([HEAD, *BODY], [HEAD, BODY[0]]),
        xlsx([HEAD, *BODY], then=lambda _, sheet: sheet.write_formula("C2", "=1+1")),
        xlsx([HEAD, ["A", 5.4e17, 0]]),
    ],
    ids=lambda data: "",
)
def test_an_unmended_copy_is_still_refused(data):
    assert refused(annotated(data))


def test_old_messages_do_not_spoil_a_mended_copy():
    (sheet,) = read_sheets(annotated(text([HEAD, ["Z", "x", 0], *BODY]).encode()))
    sheet.rows[1][1:] = []
    assert read(xlsx(sheet.rows)) == RIGHT
    (sheet,) = read_sheets(annotated(text([["ارقام به تومان"], HEAD, *BODY]).encode()))
    sheet.rows[0][1:] = []
    assert read(xlsx(sheet.rows)) == RIGHT


def test_a_problem_of_the_whole_file_is_in_the_copy(english):
    found = read_table(data := text([HEAD, *BODY]).encode(), "cash.csv", CASH)
    found.refuse(Message("The file is empty."))
    assert read_sheets(with_messages(data, found.problems, CASH))[0].rows[1][0] == "The file is empty."
