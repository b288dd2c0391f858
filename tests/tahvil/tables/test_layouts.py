"""Tables that are not one value in each cell of one page."""

from datetime import date, time

import pytest

from tahvil.persian import dates
from tahvil.tables.annotate import with_messages
from tahvil.tables.sheets import read_sheets
from tests.tahvil.saving import html, text, xls, xlsx
from tests.tahvil.tables.reports import (
    CASH,
    HEAD,
    KNOWN,
    RIALS,
    TOMANS,
    beside,
    named,
    notes,
    plain,
    reading,
    refused,
    right,
    rows,
    zipped,
)
from tests.tahvil.tables.test_units import each

TITLE = ["گزارش موجودی مشتریان"]
LOTS = plain("positions")
HOLDINGS = plain("holdings")


@each(
    numbered=lambda: xlsx([HEAD, RIALS[0]], [HEAD, *RIALS[1:]]),
    titled=lambda: named(
        صفحه_1=[TITLE, HEAD, *RIALS[:2], ["صفحه 1 از 2"]],
        صفحه_2=[TITLE, HEAD, RIALS[2], ["جمع کل", 1_160_000_000, 60_000_000], ["صفحه 2 از 2"]],
    ),
    in_tomans=lambda: xlsx(*([["ارقام به تومان"], HEAD, row] for row in TOMANS)),
    carried=lambda: [
        HEAD,
        RIALS[0],
        ["Carried forward", 540_000_000, 0],
        HEAD,
        ["B/F", 540_000_000, 0],
        *RIALS[1:],
    ],
    carried_in_persian=lambda: [
        HEAD,
        *RIALS[:2],
        ["منقول به صفحه ۲", 840_000_000, ""],
        ["مانده از صفحه قبل", 840_000_000, 0],
        RIALS[2],
    ],
    page_rows=lambda: [
        ["گزارش نمونه", "صفحه 1"],
        HEAD,
        RIALS[0],
        ["ادامه در صفحه بعد"],
        ["گزارش نمونه", "صفحه 2"],
        HEAD,
        *RIALS[1:],
        ["- 2 -"],
    ],
    page_titles=lambda: [
        ["کارگزاری نمونه - صفحه 1 از 2"],
        HEAD,
        RIALS[0],
        ["کارگزاری نمونه - صفحه 2 از 2"],
        HEAD,
        *RIALS[1:],
    ],
    two_rows_of_headings=lambda: [
        *(top := [["کد", "موجودی", "وجه تضمین"], ["مشتری", "(ریال)", "مسدود"]]),
        RIALS[0],
        *top,
        *RIALS[1:],
    ],
    ordinals=lambda: named(صفحه_اول=[HEAD, RIALS[0], ["1 از 2"]], صفحه_دوم=[HEAD, *RIALS[1:], ["2/2"]]),
    continued=lambda: named(موجودی=[HEAD, RIALS[0]], ادامه=[HEAD, *RIALS[1:]]),
    counted=lambda: [HEAD, *RIALS, ["تعداد رکورد:", 3]],
    zipped=lambda: zipped(**{"cash.csv": text([HEAD, *RIALS]), "__MACOSX/._cash.csv": "x"}),
    zipped_workbook=lambda: zipped(**{"out/cash.xlsx": xlsx([HEAD, *RIALS])}),
    other_tables=lambda: xlsx([["نسخه", 2]], [HEAD, *RIALS], HOLDINGS, [["شعبه", "تعداد"], ["مرکزی", 5]]),
)
def test_every_page_is_read_once(case):
    assert rows(case()) == CASH


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        (lambda: named(امروز=[HEAD, RIALS[0]], دیروز=[HEAD, RIALS[1]]), "More than one sheet"),
        (lambda: xlsx([HEAD, *RIALS], [HEAD, ["A", 1, 0]]), "More than one sheet"),
        (lambda: named(Page_1=[HEAD, RIALS[0]], Page_3=[HEAD, RIALS[1]]), "More than one sheet"),
        (lambda: xlsx([["به تومان"], HEAD, TOMANS[0]], [HEAD, RIALS[1]]), "More than one sheet"),
        (lambda: xlsx([HEAD, RIALS[0]], [TITLE, ["تاریخ:", "1402/08/21"], *RIALS[1:]]), "“Sheet2” has more"),
        (lambda: xlsx([HEAD, RIALS[0]], [["موجودی"], *RIALS[1:]]), "“Sheet2” has more"),
        (lambda: xlsx([HEAD, RIALS[0]], [["", "", *RIALS[1]]]), "“Sheet2” has more"),
        (lambda: xlsx([HEAD, RIALS[0]], [["مشتری", "مانده", "مسدود"], RIALS[1]]), "“Sheet2” has more"),
        (lambda: html([HEAD, RIALS[0]]) + html([TITLE, [2, *RIALS[1]]]), "“2” has more"),
        (lambda: [HEAD, RIALS[0], ["نقل به صفحه بعد", 540_000_000, 0]], "row 3: This row speaks of a page"),
        (lambda: [HEAD, ["نقل از صفحه قبل", 540_000_000, 0], ["B", 540_000_000, 0]], "row 2, column balance"),
        (lambda: [HEAD, *RIALS, ["صفحه ۱ از ۲"]], "row 5: This row speaks of a page"),
        (lambda: [["Page 2 of 2"], HEAD, *RIALS], "row 1: This row speaks of a page"),
        (lambda: html([HEAD, *RIALS]) + "<div>صفحه 1 از 3</div>", "speaks of a page"),
        (lambda: [HEAD, *RIALS, ["(4 rows)"]], "there are 4 rows, but there are 3"),
        (lambda: [HEAD, *RIALS[:2], ["توضیح: E", *RIALS[2][1:]]], "row 4, column client"),
        (lambda: zipped(a=text([HEAD]), b=text([HEAD])), "The ZIP holds 2 files"),
        (lambda: xlsx([HEAD, *RIALS], *[[]] * 299), "more than 200 sheets"),
        (lambda: [HEAD, ["A" * 200_000, 1, 0]], "row 2: A cell on this row is longer"),
        (lambda: [HEAD, ["A" * 3_000_000, 1, 0]], "row 2: A cell on this row is longer"),
    ],
)
def test_no_page_is_lost(case, expected):
    assert expected in refused(case())


def test_a_carried_row_is_no_client_even_where_any_client_passes():
    lines = [HEAD, RIALS[0], ["نقل به صفحه بعد", 540_000_000, 0], *([f"N{n}", 0, 0] for n in range(9))]
    assert len(rows(lines, clients=None)) == 10


def test_a_problem_on_a_later_page_names_it_and_is_in_the_copy(english):
    data = xlsx([HEAD, RIALS[0]], [TITLE, HEAD, ["B", "x", 0]])
    with pytest.raises(Exception, match=r"file.xls \[Sheet2\], row 3, column balance") as caught:
        reading(data)
    first, second = read_sheets(with_messages(data, caught.value.problems, KNOWN.columns("cash")))
    assert (first.rows[1][0], "not a number" in second.rows[2][0]) == ("", True)


def spaced(at, table=HOLDINGS):
    """The values of one column moved one to the right of their heading."""
    return [
        [*table[0][: at + 1], "", *table[0][at + 1 :]],
        *([*row[:at], "", *row[at:]] for row in table[1:]),
    ]


@pytest.mark.parametrize("at", [0, 2, 3, 5])
def test_values_under_a_merged_heading_are_its_column_s(at):
    table, heading = spaced(at), HOLDINGS[0][at]
    book = xlsx(table, then=lambda _, sheet: sheet.merge_range(0, at, 0, at + 1, heading))
    old = xls(table, lambda sheet: sheet.write_merge(0, 0, at, at + 1, heading))
    page = html(table).replace(f"<td>{heading}</td><td></td>", f"<th colspan=2>{heading}</th>")
    assert rows(book, "holdings") == rows(old, "holdings") == rows(page, "holdings") == right("holdings")


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        (lambda: spaced(3), "physical: This column is empty, and column E beside it"),
        (
            lambda: spaced(4, [HOLDINGS[0], [*HOLDINGS[1][:4], "001", 0]]),
            "supervising_broker: This column is empty",
        ),
        (lambda: xlsx(beside(HOLDINGS, "", 100, 20, 0)), "row 2: Column G has values but no heading"),
        (
            lambda: html(beside(HOLDINGS, "", 5)).replace(
                "<td>storage_fee</td><td></td>", "<td colspan=2>storage_fee"
            ),
            "more cells",
        ),
        (
            lambda: beside(HOLDINGS, "تعداد وثیقه", 100, 0),
            "“تعداد وثیقه” looks like “مسدود برای سررسید دیگر”",
        ),
        (lambda: beside(HOLDINGS, "Other", 100, 0), "“Other” holds figures, and the file gives none"),
        (lambda: [[*HOLDINGS[0][:4], "ناظر سهام"], [*HOLDINGS[1][:4], "001"]], "looks like “کارگزار ناظر”"),
    ],
)
def test_a_figure_that_was_not_used_is_asked_about(case, expected):
    assert expected in refused(case(), "holdings")


def test_a_bar_under_another_heading_or_none_is_not_lost():
    assert "Column D has values" in refused(
        beside([r[:3] for r in plain("clients")], "", "بله", "خیر"), "clients"
    )
    assert "looks like “منع انتقال”" in refused(
        beside([r[:3] for r in plain("clients")], "ممنوع‌المعامله", "بله", "خیر"), "clients"
    )


@each(
    row_numbers=lambda: [[n or "", *row] for n, row in enumerate(HOLDINGS)],
    an_index=lambda: [[n - 1 if n else "", *row] for n, row in enumerate(HOLDINGS)],
    sorted_since=lambda: [[n, *row] for n, row in zip(("", 3, 1, 2), HOLDINGS, strict=True)],
    numbered_last=lambda: beside(HOLDINGS, "", 1, 2, 3),
    any_heading=lambda: beside(HOLDINGS, "Seq", 1, 2, 3),
    an_account=lambda: beside(HOLDINGS, "شماره حساب", 4410023, 5510044),
    a_value=lambda: beside(HOLDINGS, "ارزش روز", 43_425_000),
    a_date=lambda: xlsx(beside(HOLDINGS, "", 14020821)),
    a_phone=lambda: xlsx(beside(HOLDINGS, "", "09120000000")),
    zeros=lambda: beside(HOLDINGS, "وثیقه", 0),
    remarks=lambda: xlsx(beside(HOLDINGS, "", "", "پیگیری شود", "")),
)
def test_a_plainly_unrelated_column_is_harmless(case):
    assert rows(case(), "holdings") == right("holdings")


def apart(headings, day=str, clock=str, kind="positions"):
    table = plain(kind)
    body = ([*row[:-1], day(row[-1].split()[0]), clock(row[-1].split()[1])] for row in table[1:])
    return [[*table[0][:-1], *headings], *body]


def gregorian(day):
    return date.fromisoformat(str(dates.parse_day(day).togregorian()))


@each(
    bare=lambda: apart(["تاریخ", "ساعت"]),
    english=lambda: apart(["Open date", "Open time"]),
    time_has_the_heading=lambda: apart(["تاریخ اخذ موقعیت", "زمان اخذ موقعیت"]),
    time_has_none=lambda: xlsx(apart(["opened_at", ""])),
    digits=lambda: apart(["تاریخ", "زمان"], lambda day: day.replace("/", ""), lambda it: it.replace(":", "")),
    midnight=lambda: apart(["opened_at", "time"], lambda day: f"{day} 00:00:00"),
    typed=lambda: xlsx(apart(["date", "time"], gregorian, time.fromisoformat)),
    shares_of_a_day=lambda: xlsx(
        apart(["date", "time"], clock=lambda it: (int(it[:2]) * 60 + int(it[3:5])) / 1440)
    ),
    beside_another_date=lambda: beside(apart(["تاریخ اخذ موقعیت", "ساعت"]), "تاریخ", "1402/08/21"),
    afternoon_in_a_third=lambda: [
        [*row, "نیمروز" if n == 0 else "ب.ظ" if row[-1] >= "12" else "ق.ظ"]
        for n, row in enumerate(apart(["تاریخ", "ساعت"]))
    ],
)
def test_a_date_and_a_time_in_two_columns(case):
    assert rows(case(), "positions") == right("positions")


def test_an_optional_time_is_not_lost():
    assert rows(apart(["تاریخ ثبت", "ساعت ثبت"], kind="requests"), "requests") == right("requests")
    renamed = [["client", "symbol", "quantity", "لحظه ارسال"], *plain("requests")[1:]]
    assert "looks like “زمان ثبت”" in refused(renamed, "requests")
    assert len(rows(renamed[:3], "requests", broker="001")) == 2


def test_times_are_not_guessed():
    assert "holds times of day" in refused(apart(["opened_at", "x"], lambda day: f"{day} 00:00"), "positions")
    assert "has no time of day" in refused(
        [*apart(["تاریخ", "ساعت"]), [*LOTS[1][:5], "1402/06/20", ""]], "positions"
    )
    assert "names another clock" in refused([["All times are UTC"], *LOTS], "positions")


def grouped(by, line, keep=False, repeat=False):
    """The positions under a line for each value of one column."""

    def cut(row):
        return [*row[:by], *([row[by] if row is LOTS[0] else ""] if keep else []), *row[by + 1 :]]

    table = [] if repeat else [cut(LOTS[0])]
    for value in dict.fromkeys(row[by] for row in LOTS[1:]):
        members = [row for row in LOTS[1:] if row[by] == value]
        total = cut(["جمع", "", "", "", sum(int(row[4]) for row in members), ""])
        table += [line(value), *([cut(LOTS[0])] if repeat else []), *map(cut, members), total]
    return table


@each(
    by_client=lambda: grouped(1, lambda code: [f"مشتری: {code}"]),
    with_a_name=lambda: grouped(1, lambda code: [f"کد مشتری: {code} - مشتری نمونه"]),
    name_first=lambda: grouped(1, lambda code: [f"مشتری: شرکت نمونه ({code})"]),
    in_two_cells=lambda: xlsx(grouped(2, lambda symbol: ["نماد:", symbol])),
    bare=lambda: grouped(2, lambda symbol: [symbol]),
    no_colon=lambda: grouped(2, lambda symbol: [f"نماد {symbol}"]),
    column_left_empty=lambda: grouped(1, lambda code: ["", code], keep=True),
    headings_in_each=lambda: html(grouped(1, lambda code: [f"client: {code}"], repeat=True)),
    column_filled=lambda: [LOTS[0], *(it for row in LOTS[1:] for it in ([f"نماد: {row[2]}"], row))],
)
def test_rows_take_the_client_or_symbol_of_their_group(case):
    assert sorted(rows(case(), "positions")) == sorted(right("positions"))


def test_rows_under_a_line_that_cannot_be_read_go_to_no_one():
    table = grouped(1, lambda code: ["گزارش مشتری بعدی" if code == "B" else f"مشتری: {code}"])
    assert "column client (کد مشتری): This cell is empty" in refused(table, "positions")


def test_a_client_with_no_figures_is_no_group():
    assert "row 2, column balance" in refused([HEAD, ["A"], *RIALS[1:]])


def signed(sides):
    body = [[*r[:3], *r[3:4] * sides, f"-{r[4]}" if r[3] == "short" else r[4], r[5]] for r in LOTS[1:]]
    return [[*LOTS[0][:3], *LOTS[0][3:4] * sides, *LOTS[0][4:]], *body]


def test_a_short_position_may_be_a_negative_quantity():
    assert rows(signed(True), "positions") == rows(signed(False), "positions") == right("positions")
    assert "read as short positions" in notes(signed(False), "positions")
    assert "row 1, column side: The column" in refused(signed(False)[:2], "positions")
    assert "“-2” must be more than zero" in refused([*signed(True)[:3], LOTS[4]], "positions")
    assert "row 2, column side: This cell is empty" in refused(
        [LOTS[0], [*LOTS[1][:3], "", *LOTS[1][4:]]], "positions"
    )


@pytest.mark.parametrize(
    "sides",
    [
        ("خريدار", "فروشنده"),
        ("موقعیت خرید", "موقعیت فروش"),
        ("B", "S"),
        ("خرید (Long)", "فروش (Short)"),
        ("خ", "ف"),
    ],
)
def test_every_way_to_write_a_side(sides):
    assert rows(text(LOTS).replace("long", sides[0]).replace("short", sides[1]), "positions") == right(
        "positions"
    )


def test_a_zero_is_no_supervising_broker_and_an_unknown_one_gets_a_note():
    table = [
        HOLDINGS[0],
        *([*row[:4], code, row[5]] for row, code in zip(HOLDINGS[1:], ("0", "ندارد", "077"), strict=True)),
    ]
    assert [row.supervising_broker for row in rows(table, "holdings")] == ["", "", "077"]
    assert "counted as other brokers: 077" in notes(table, "holdings")
    assert rows(table, "holdings", brokers=["000"])[0].supervising_broker == "000"
