"""A unit or a sign that is stated anywhere but in the cell is converted or asked about, and never lost."""

import pytest
import xlwt

from tahvil.tables.annotate import with_messages
from tests.tahvil.saving import excel_xml, html, text, xls, xlsx
from tests.tahvil.tables.reports import (
    CASH,
    HEAD,
    KNOWN,
    MILLIONS,
    OVERDRAWN,
    RIALS,
    TOMANS,
    beside,
    formatted,
    named,
    notes,
    ods,
    outcome,
    plain,
    refused,
    right,
    rows,
)

IN_RIALS, IN_TOMANS, IN_MILLIONS = ([HEAD, *body] for body in (RIALS, TOMANS, MILLIONS))


def each(**cases):
    return pytest.mark.parametrize("case", cases.values(), ids=cases)


def suffixed(table, unit):
    return [table[0], *([client, f"{a} {unit}", f"{b} {unit}"] for client, a, b in table[1:])]


def xls_in(pattern, table):
    def then(sheet):
        for y, row in enumerate(table[1:], 1):
            for x in (1, 2):
                sheet.write(y, x, row[x], xlwt.easyxf(num_format_str=pattern))

    return xls(table, then)


def merged(cells, said, table):
    return xlsx([[], *table], then=lambda _, sheet: sheet.merge_range(cells, said))


@each(
    title=lambda: [["ارقام به تومان"], *IN_TOMANS],
    title_with_more=lambda: [["گزارش موجودی - (مبالغ به میلیون ریال)"], ["تاریخ: 1402/08/21"], *IN_MILLIONS],
    label_and_value=lambda: [["واحد پول:", "تومان"], *IN_TOMANS],
    english=lambda: [["All amounts are in millions of rials"], *IN_MILLIONS],
    thousand_tomans=lambda: [
        ["برحسب هزار تومان"],
        HEAD,
        ["A", 54000, 0],
        ["B", 30000, 0],
        ["E", 32000, 6000],
    ],
    fractions=lambda: [["ارقام به میلیارد ریال"], HEAD, ["A", "0.54", 0], ["B", "۰/۳", 0], ["E", 0.32, 0.06]],
    typed_fractions=lambda: xlsx([["میلیارد ریال"], HEAD, ["A", 0.54, 0], ["B", 0.3, 0], ["E", 0.32, 0.06]]),
    windows_1256=lambda: text([["ارقام به میلیون ریال"], *IN_MILLIONS]).encode("cp1256", "replace"),
    half_space=lambda: [["ارقام به ميليون‌ريال"], *IN_MILLIONS],
    footer=lambda: [*IN_TOMANS, ["* کلیه مبالغ به تومان می‌باشد."]],
    under_totals=lambda: [*IN_TOMANS, ["جمع", 116_000_000, 6_000_000], ["واحد: تومان"]],
    headings=lambda: [[HEAD[0], "موجودی (تومان)", "وجه تضمین مسدود به تومان"], *TOMANS],
    two_units=lambda: [
        [HEAD[0], "balance_toman", "blocked_margin (rial)"],
        *([*t[:2], r[2]] for t, r in zip(TOMANS, RIALS, strict=True)),
    ],
    beside_the_headings=lambda: [[*HEAD, "", "(ارقام به تومان)"], *TOMANS],
    row_of_units=lambda: [HEAD, ["", "(تومان)", "(تومان)"], *TOMANS],
    upper_heading=lambda: merged("B1:C1", "مبالغ (میلیون ریال)", IN_MILLIONS),
    upper_heading_in_text=lambda: [["", "تومان", "تومان"], *IN_TOMANS],
    caption=lambda: html(IN_TOMANS).replace("<table>", "<table><caption>واحد: تومان</caption>"),
    paragraph_below=lambda: html(IN_MILLIONS) + "<p>ارقام به <b>میلیون</b> ریال است</p>",
    printed_header=lambda: xlsx(IN_TOMANS, then=lambda _, sheet: sheet.set_header("&C&12ارقام به تومان")),
    printed_footer_in_xls=lambda: xls(
        IN_TOMANS, lambda sheet: setattr(sheet, "_Worksheet__footer_str", "مبالغ به تومان")
    ),
    in_each_cell=lambda: suffixed(IN_TOMANS, "تومان"),
    own_column=lambda: beside(IN_MILLIONS, "واحد", "میلیون ریال"),
    own_column_by_row=lambda: beside([HEAD, TOMANS[0], *RIALS[1:]], "currency", "IRT", "IRR"),
    number_format=lambda: formatted(IN_TOMANS, '#,##0 "تومان"'),
    currency_format=lambda: formatted(IN_TOMANS, "#,##0[$تومان-429]_-;#,##0[$تومان-429]\\-"),
    escaped_format=lambda: formatted(IN_TOMANS, "#,##0\\ \\ت\\و\\م\\ا\\ن"),
    shown_in_thousand_tomans=lambda: formatted(IN_TOMANS, '#,##0, "هزار تومان"'),
    format_in_xls=lambda: xls_in('#,##0 "میلیون ریال"', IN_MILLIONS),
    format_in_ods=lambda: ods([HEAD, *([c, (a, f"{a:,} تومان"), (b, f"{b:,} تومان")] for c, a, b in TOMANS)]),
    format_in_xml=lambda: (
        excel_xml(IN_TOMANS)
        .replace(
            "<Worksheet",
            '<Style ss:ID="t"><NumberFormat ss:Format="0 &quot;تومان&quot;"/></Style><Worksheet',
        )
        .replace("<Cell>", '<Cell ss:StyleID="t">')
    ),
    beside_exact_value=lambda: html(suffixed(IN_TOMANS, "تومان")).replace(
        "<td>54000000", '<td x:num="54000000">54,000,000'
    ),
)
def test_a_plain_statement_of_the_unit_converts_with_a_note(case):
    assert rows(data := case()) == CASH
    assert "rials" in notes(data)


@each(
    of_one_column=lambda: [["وجه تضمین به تومان است"], *IN_RIALS],
    in_passing=lambda: [["موجودی تومانی مشتریان"], *IN_TOMANS],
    hedged=lambda: [["ارقام به ریال، بجز موجودی که به تومان است"], *IN_RIALS],
    against_a_heading=lambda: [["ارقام به تومان"], [HEAD[0], "موجودی (ریال)", HEAD[2]], *TOMANS],
    against_the_cells=lambda: [["ارقام به میلیون ریال"], *suffixed(IN_MILLIONS, "ریال")],
    against_the_format=lambda: formatted([["ارقام به تومان"], *IN_TOMANS], '#,##0 "ریال"'),
    against_a_footer=lambda: [["ارقام به ریال"], *IN_TOMANS, [], ["مبالغ به تومان است"]],
    no_currency=lambda: [["ارقام به هزار"], *IN_MILLIONS],
    zeros=lambda: [["Balances (000s)"], *IN_MILLIONS],
    times=lambda: [["Balances x1000"], *IN_MILLIONS],
    in_figures=lambda: [["مبالغ به 1,000 ریال"], *IN_MILLIONS],
    abbreviated=lambda: [["مانده‌ها (م.ریال)"], *IN_MILLIONS],
    after_the_currency=lambda: [["Balances (IRR mn)"], *IN_MILLIONS],
    zeros_dropped=lambda: [["سه صفر از مبالغ حذف شده است"], *IN_MILLIONS],
    tooltip=lambda: html(IN_TOMANS).replace("<td>موجودی", '<td title="به تومان">موجودی'),
    one_letter=lambda: beside(IN_TOMANS, "واحد", "ت"),
    dollars=lambda: [["Amounts in USD"], *IN_MILLIONS],
    second_page_only=lambda: [HEAD, RIALS[0], ["ارقام به تومان"], HEAD, *TOMANS[1:]],
    second_page_s_headings=lambda: [HEAD, RIALS[0], [HEAD[0], "موجودی (تومان)", HEAD[2]], *TOMANS[1:]],
    first_page_s_headings=lambda: [[HEAD[0], "موجودی (تومان)"], TOMANS[0][:2], HEAD[:2], RIALS[1][:2]],
    total_in_tomans=lambda: [*IN_TOMANS, ["جمع به حروف: صد و شانزده میلیون تومان"]],
    sheet_name=lambda: named(به_تومان=IN_TOMANS),
    cover_sheet=lambda: xlsx([["گزارش"], ["ارقام به میلیون ریال"]], IN_MILLIONS),
    comment=lambda: xlsx(IN_TOMANS, then=lambda _, sheet: sheet.write_comment("B2", "به تومان")),
    text_box=lambda: xlsx(IN_TOMANS, then=lambda _, sheet: sheet.insert_textbox("E1", "ارقام به تومان")),
    remark=lambda: beside(IN_TOMANS, "توضیحات", "", "مبلغ به تومان", ""),
    beyond_the_table=lambda: xlsx(IN_TOMANS, then=lambda _, sheet: sheet.write("F3", "تومان")),
    multiplier=lambda: beside(IN_MILLIONS, "ضریب", 1000000),
    another_currency=lambda: beside(IN_MILLIONS, "ارز", "لیر"),
    added_by_a_style=lambda: '<style>td.n:after{content:" تومان"}</style>' + html(IN_TOMANS),
    of_another_table=lambda: html(IN_RIALS) + "<p>ارقام به میلیون ریال</p>" + html([["x", "y"], ["a", 1]]),
    shown_in_millions=lambda: formatted([["ارقام به میلیون ریال"], *IN_RIALS], "#,##0,,"),
    shown_rounded=lambda: (
        "<p>ارقام به میلیون ریال</p>" + html(IN_MILLIONS).replace("<td>540", '<td x:num="540000000">540')
    ),
)
def test_any_other_word_of_a_unit_is_asked_about(case):
    assert "names another unit" in refused(case())


@each(
    caption=lambda: "<p>ارقام به تومان</p>" + html([*IN_TOMANS, ["Z", 1, 0]]),
    shown_in_millions=lambda: formatted([["ارقام به میلیون ریال"], *IN_RIALS, ["Z", 1, 0]], "#,##0,,"),
    later_sheet=lambda: xlsx([*IN_RIALS, ["Z", 1, 0]], [["D", 5, 0]]),
)
def test_the_copy_with_messages_loses_nothing_that_the_file_said(case):
    data = case()
    copy = with_messages(data.encode() if isinstance(data, str) else data, [], KNOWN.columns("cash"))
    assert outcome(copy, clients=None) is None


def test_the_file_s_name_can_name_a_unit():
    assert "names another unit" in refused(IN_TOMANS, name="cash_in_toman.csv")


def test_a_unit_given_for_some_amounts_leaves_the_others_in_doubt():
    assert "blocked_margin (وجه تضمین مسدود): Other amounts" in refused(
        [[HEAD[0], "موجودی (تومان)", HEAD[2]], *TOMANS]
    )
    assert "row 3, column balance (موجودی): “5” names no unit" in refused(
        [HEAD[:2], ["A", "5 تومان"], ["B", 5]]
    )


def test_a_conversion_is_exact_or_refused():
    assert "not a whole number of rials" in refused([["به تومان"], HEAD, ["A", "5.55", 0]])
    assert "could mark thousands" in refused([["میلیون ریال"], HEAD, ["A", "540.250", 0]])
    assert "add up to 1,160,000,000" in refused([["به تومان"], *IN_TOMANS, ["جمع", 1, 6_000_000]])


def test_a_currency_is_not_about_quantities_and_millions_are_seldom_about_prices():
    assert rows([["مبالغ به تومان"], *plain("positions")], "positions") == right("positions")
    assert "names another unit" in refused([["مقادیر به تن"], *plain("holdings")], "holdings")
    assert "names another unit" in refused([["ارقام به میلیون ریال"], *plain("prices")], "prices")


@each(
    rials=lambda: [["ارقام به ریال"], *IN_RIALS, [], ["کلیه مبالغ به ریال است"]],
    an_amount=lambda: [["حساب‌های بالای ۱۰ میلیون ریال"], *IN_RIALS],
    total_in_words=lambda: [*IN_RIALS, [], ["یک میلیارد و صد و شصت میلیون ریال"]],
    tomans_in_passing=lambda: [["ارقام به ریال"], *IN_RIALS, [], ["هر ده ریال یک تومان است"]],
    a_name=lambda: beside(IN_RIALS, "نام", "شرکت تومان", "هزار آوا", "منفرد"),
    a_remark=lambda: beside(IN_RIALS, "شرح", "واریز 5 میلیون تومان"),
    an_equivalent=lambda: beside(IN_RIALS, "موجودی (تومان)", 54_000_000, 30_000_000, 32_000_000),
    a_rate=lambda: [["نرخ دلار امروز 500000"], *IN_RIALS],
    a_code_of_zeros=lambda: beside(IN_RIALS, "کد شعبه", "000"),
    a_first_name=lambda: [["تهیه کننده: کسری", "شرکت: هزار آوا"], *IN_RIALS],
    a_branch=lambda: beside(IN_RIALS, "واحد", "مرکزی"),
    column_of_rials=lambda: beside(IN_RIALS, "واحد پول", "ریال"),
    rial_format=lambda: formatted(IN_RIALS, '_ * #,##0_-[$ريال-429]_ ;_ * #,##0\\-[$ريال-429]_ ;_ * "-"_-'),
    shown_in_millions=lambda: formatted(IN_RIALS, '#,##0,, "میلیون ریال"'),
    all_in_credit=lambda: beside(IN_RIALS, "تشخیص", "بس"),
    empty_remarks=lambda: beside(IN_RIALS, "وضعیت", "-"),
    turnover=lambda: beside(beside(IN_RIALS, "بدهکار", 7000, 90), "بستانکار", 20, 5000),
    legend=lambda: [*IN_RIALS, [], ["ارقام داخل پرانتز بدهکار است"]],
)
def test_words_that_change_nothing_are_harmless(case):
    assert rows(case()) == CASH


@each(
    words=lambda: beside(IN_RIALS, "ماهیت", "بدهکار", "بستانکار"),
    short=lambda: beside(IN_RIALS, "بد/بس", "بد", "بس"),
    letters=lambda: beside(IN_RIALS, "Dr/Cr", "D", "C"),
    marks=lambda: beside(IN_RIALS, "علامت", "-", "+"),
    debts_only=lambda: beside(IN_RIALS, "وضعیت", "بدهکار", ""),
    no_heading=lambda: [
        [HEAD[0], HEAD[1], "", HEAD[2]],
        *([c, a, "بد" if c == "A" else "بس", b] for c, a, b in RIALS),
    ],
    with_a_minus_too=lambda: beside([HEAD, *map(list, OVERDRAWN)], "تشخیص", "بد", "بس"),
    with_totals=lambda: [*beside(IN_RIALS, "تشخیص", "بد", "بس"), ["جمع", 80_000_000, 60_000_000, "بس"]],
    in_tomans=lambda: [["ارقام به تومان"], *beside(IN_TOMANS, "تشخیص", "بد", "بس")],
    by_a_style=lambda: (
        "<style>.neg:before{content:'-'}</style>" + html(IN_RIALS).replace("<td>54", "<td class=neg>54")
    ),
    ledger_format=lambda: formatted(
        [HEAD, RIALS[0], *([c, -a, b] for c, a, b in RIALS[1:])], '#,##0 "بد";#,##0 "بس"', [1]
    ),
)
def test_a_debt_is_read_wherever_its_sign_is(case):
    assert rows(case()) == OVERDRAWN


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "ـ540000000",
            "540000000ـ",
            "‐540000000",
            "—540000000",
            "\xad540000000",
            ")540000000(",
            "منفی 540000000",
        ),
        *("540000000 بد", "540000000 ریال بدهکار", "540000000 (بد)", "540000000DR", "۵۴۰٬۰۰۰٬۰۰۰ -"),
    ],
)
def test_every_way_to_write_a_minus(cell):
    assert rows([HEAD, ["A", cell, 0], *RIALS[1:]]) == OVERDRAWN


@each(
    title=lambda: [["فهرست مشتریان بدهکار"], *IN_RIALS],
    colours=lambda: [*IN_RIALS, [], ["ارقام قرمز منفی است"]],
    reversed=lambda: [["اعداد منفی بستانکار است"], HEAD, *map(list, OVERDRAWN)],
    upper_heading=lambda: [["", "بدهکار", ""], *IN_RIALS],
    codes=lambda: beside(IN_RIALS, "ماهیت", 1, 2),
    state=lambda: beside(IN_RIALS, "وضعیت حساب", "اضافه برداشت", "عادی"),
    unknown_heading=lambda: beside(IN_RIALS, "نوع", "D", "C"),
    flag=lambda: beside(IN_RIALS, "overdrawn", "yes", "no"),
    minus_apart=lambda: [[HEAD[0], "", *HEAD[1:]], *([c, "-" * (c == "A"), a, b] for c, a, b in RIALS)],
    some_unmarked=lambda: beside(IN_RIALS, "تشخیص", "بد", "", "بس"),
    own_column=lambda: beside([HEAD, ["A", 0, 0], *RIALS[1:]], "مانده بدهکار", 540_000_000, 0),
)
def test_a_sign_that_is_not_plain_is_asked_about(case):
    assert "may mean that some figures are debts" in refused(case())


def test_a_credit_below_zero_is_refused():
    assert "both a credit and below zero" in refused(beside([HEAD, ["A", -5, 0]], "تشخیص", "بس"))
