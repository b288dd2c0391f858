"""Ways of saying a known thing that no list had, and right files that carry more than was asked for."""

import pytest

from tests.tahvil.saving import html, text, xlsx
from tests.tahvil.tables.reports import (
    CASH,
    HEAD,
    OVERDRAWN,
    RIALS,
    TOMANS,
    beside,
    formatted,
    outcome,
    plain,
    refused,
    right,
    rows,
    zipped,
)

NEW = {"clients": None, "brokers": None}


@pytest.mark.parametrize(
    "words",
    [
        *(
            "ارقام به ت",
            "واحد: ت",
            "ارز: یوان",
            "Currency: GBP",
            "Amounts in lakhs",
            "ارقام به ریال جدید",
            "Rls. mn",
        ),
        *("in MM IRR", "(÷1000)", "مبالغ تقسیم بر ۱۰۰۰ شده است", "ارقام در ۱۰ ضرب شود", "مقیاس ۱:۱۰۰۰"),
    ],
)
def test_whatever_is_given_as_the_unit_is_never_passed_over(words):
    assert "names another unit" in refused([[words], HEAD, *TOMANS])
    assert "names another unit" in refused(html([HEAD, *TOMANS]) + f"<p>{words}</p>")


@pytest.mark.parametrize("title", ["واحد: حسابداری", "ارقام به روز است", "مبالغ به تفکیک مشتری", "ارز: ریال"])
def test_a_title_that_gives_no_other_unit_is_harmless(title):
    assert rows([[title], HEAD, *RIALS]) == CASH


def test_a_unit_in_a_zipped_name_or_painted_on_by_a_format_is_seen():
    assert "names another unit" in refused(zipped(**{"cash_toman.csv": text([HEAD, *TOMANS])}))
    styled = html([HEAD, *TOMANS]).replace("<td>5", "<td style='mso-number-format:\"#,##0 تومان\"'>5")
    assert "names another unit" in refused(styled)
    assert outcome(formatted([HEAD, *TOMANS], '#,##0"0"')) is None


@pytest.mark.parametrize(
    "column",
    [
        ("نوع مانده", "بده", "طلب"),
        ("Ind", "D", ""),
        ("نوع", "کسری", "مازاد"),
        ("+/-", "-", ""),
        ("جهت", "−", "+"),
    ],
)
def test_a_column_of_signs_is_read_or_asked_about(column):
    assert outcome(beside([HEAD, *RIALS], *column)) in (None, OVERDRAWN)


@pytest.mark.parametrize(
    "words",
    [
        "ت و م ا ن",
        "in lakhs",
        "in mio IRR",
        "ارقام به می لیون ریال",
        "(ت)",
        "IRR 000s",
        "هر واحد معادل ۱۰۰۰ ریال",
    ],
)
def test_a_unit_however_it_is_spelt_never_passes_as_rials(words):
    assert outcome([[words], HEAD, *TOMANS]) in (None, CASH)
    assert outcome([HEAD, *TOMANS, ["توضیح: " + "این گزارش نمونه است. " * 30 + words]]) in (None, CASH)


@pytest.mark.parametrize(
    "data",
    [
        html([["تاریخ", "شعبه", "واحد", "کاربر"], ["1402/08/21", "یک", "تومان", "علی"]])
        + html([HEAD, *TOMANS]),
        [["کد مشتری (مبالغ به تومان)", *HEAD[1:]], *TOMANS],
        [["", "ت", "ت"], HEAD, *TOMANS],
        '<img alt="مبالغ به تومان">' + html([HEAD, *TOMANS]),
        html([HEAD, *TOMANS]).replace("000</td>", '000<i class="icon-toman"></i></td>'),
        formatted([HEAD, *TOMANS], '0;0;0;@" تومان"'),
        xlsx(
            [HEAD, *TOMANS],
            then=lambda book, sheet: sheet.conditional_format(
                "B2:C4", {"type": "no_blanks", "format": book.add_format({"num_format": '0 "تومان"'})}
            ),
        ),
    ],
    ids=[
        "particulars",
        "key's heading",
        "upper heading",
        "picture",
        "icon",
        "format of text",
        "conditional format",
    ],
)
def test_a_unit_in_an_odd_place_is_asked_about(data):
    assert "names another unit" in refused(data)


@pytest.mark.parametrize("column", [("کسری", "بله", "خیر"), ("In funds", 0, 1), ("زیر خط", "✓", "")])
def test_a_yes_or_no_beside_unsigned_balances_is_asked_about_whatever_its_heading(column):
    assert f"“{column[0]}” may mean that some figures are debts" in refused(beside([HEAD, *RIALS], *column))
    assert rows(beside([HEAD, *map(list, OVERDRAWN)], *column)) == OVERDRAWN
    assert rows(beside([HEAD, *RIALS], "فعال", *column[1:])) == CASH


def test_a_row_that_is_cancelled_or_struck_out_is_not_counted():
    assert "row 6, column وضعیت: This row is marked “باطل شده”" in refused(
        beside(plain("requests"), "وضعیت", *["فعال"] * 4, "باطل شده"), "requests"
    )

    def spoil(book, sheet):
        sheet.write(1, 1, 540_000_000, book.add_format({"font_strikeout": True}))
        sheet.write_rich_string(2, 1, "300000000", book.add_format({"font_script": 1}), "1")

    found = refused(xlsx([HEAD, *RIALS], then=spoil))
    assert "row 2, column balance (موجودی): This cell is struck out" in found
    assert "row 3, column balance (موجودی): Some digits of this cell are raised" in found


@pytest.mark.parametrize(
    ("after", "cause"),
    [
        ("نمایش ۱ تا ۲ از ۳ رکورد", "there are 3 rows, but there are 2"),
        ("تعداد رکورد: 3", "there are 3 rows, but there are 2"),
        ("<a href=\"javascript:__doPostBack('grid','Page$2')\">2</a>", "a page that the file lacks"),
        ("E 320,000,000 60,000,000", "looks like a row, but is outside the table"),
    ],
)
def test_a_page_that_shows_only_some_of_its_rows_is_refused(after, cause):
    assert cause in refused(f"{html([HEAD, *RIALS[:2]])}<div>{after}</div>")


@pytest.mark.parametrize(
    "footer", [["تاریخ چاپ", "1402/08/21", "کاربر: علی"], ["صفحه", "1", "از 1"], ["www.example.ir"]]
)
def test_a_footer_is_no_new_client(footer):
    assert rows([*plain("clients"), footer], "clients", **NEW) == right("clients")


@pytest.mark.parametrize("cell", ["منهای ۵۴۰۰۰۰۰۰۰", "(-)540000000"])
def test_more_ways_to_write_a_minus(cell):
    assert rows([HEAD, ["A", cell, 0], *RIALS[1:]]) == OVERDRAWN


@pytest.mark.parametrize(
    "cell",
    [
        '<td><i class="fa fa-minus"></i>540000000',
        '<td><img alt="-" src="m.gif">540000000',
        '<td data-value="540000000">540',
        '<td data-order="-540000000">540,000,000',
    ],
)
def test_a_page_s_cell_whose_text_is_not_its_value_is_refused(cell):
    assert "row 2, column balance" in refused(html([HEAD, *RIALS]).replace("<td>540000000", cell))


def test_a_page_s_headings_may_be_in_both_languages():
    assert rows(html([["کد مشتری<br>Client", "موجودی<br>Balance", HEAD[2]], *RIALS])) == CASH


def test_a_sort_key_and_a_drawn_tick():
    assert rows(html([HEAD, *RIALS]).replace("<td>540000000", '<td data-order="3">540000000')) == CASH
    head, first, *_ = plain("clients")
    ticked = html([head, [*first[:-1], "<span role=checkbox aria-checked=true></span>"]])
    assert rows(ticked, "clients", **NEW)[0].transfer_barred
    assert outcome(html([head, [*first[:-1], '<div class="checked"></div>']]), "clients", **NEW) is None


@pytest.mark.parametrize(
    "labels",
    [("جمع جزء", "مانده از قبل"), ("Running total", "Previous page"), ("Balance c/d", "Balance b/d")],
)
@pytest.mark.parametrize("page", [["ص. ۱ از ۲"], ["شماره صفحه: ۱"], ["1402/08/21 10:30", "", "صفحه 1"]])
def test_rows_between_pages(labels, page):
    out, on = ([label, 840_000_000, 0] for label in labels)
    assert rows([HEAD, *RIALS[:2], out, page, HEAD, on, RIALS[2]]) == CASH


@pytest.mark.parametrize(
    "when",
    [
        *("1402/08/21 2 بعدازظهر", "۲۱ام آبان ۱۴۰۲ ۱۴:۰۰", "1402/آبان/21 14:00", "آبان 21، 1402 14:00"),
        *(
            "1402 آبان 21, یکشنبه 14:00",
            "۲۱ آبان ۱۴۰۲ ه.ش. ۱۴:۰۰",
            "21 Aban 1402 14:00",
            "1402/08/21 2:00:00:000 ب/ظ به وقت تهران",
            "۱۲ نوامبر ۲۰۲۳ ۱۴:۰۰",
        ),
    ],
)
def test_more_ways_to_write_a_time(when):
    head, first, *_ = plain("requests")
    assert rows(xlsx([head, [*first[:3], when]]), "requests") == right("requests")[:1]


def test_a_column_that_names_another_clock_is_refused():
    assert "names another clock" in refused(beside(plain("requests"), "zone", "UTC"), "requests")


@pytest.mark.parametrize(
    "sides",
    [("دارنده", "صادرکننده"), ("تعهد خرید", "تعهد فروش"), ("Holder", "Writer"), ("Long/خرید", "Short/فروش")],
)
def test_more_ways_to_write_a_side(sides):
    said = dict(zip(("long", "short"), sides, strict=True))
    table = [[said.get(cell, cell) for cell in row] for row in plain("positions")]
    assert rows(table, "positions") == right("positions")


@pytest.mark.parametrize(
    ("pattern", "code"),
    [
        *(
            (pattern, "0700001")
            for pattern in ("0######", '"0"0', "\\00", "0000000;@", "0000000;-0;0", "\\0General")
        ),
        *((pattern, "700001") for pattern in ("0", "#", "###0", "#,##0")),
    ],
)
def test_a_code_is_what_its_format_shows(pattern, code):
    table = [plain("clients")[0][:3], ["001", 700_001, "نمونه"]]
    assert rows(formatted(table, pattern, (1,)), "clients", **NEW)[0].client == code


@pytest.mark.parametrize("kind", ["clients", "positions", "requests"])
def test_a_broker_s_right_file_is_taken_whatever_else_it_carries(kind):
    for column in (
        ("کارمزد", 12, 900),
        ("ارزش (تومان)", 500, 7000),
        ("وضعیت", "بدهکار", "عادی"),
        ("id", 9, 70),
    ):
        assert rows(beside(plain(kind), *column), kind) == right(kind)
    for title in ("ارقام به میلیون ریال", "گزارش بدهکاران", "ارز: یوان", "Generated 2023-11-12 10:30 UTC"):
        assert rows([[title], *plain(kind)], kind) == right(kind)


@pytest.mark.parametrize(
    "above",
    [
        *([pair] for pair in (["ارز", "یوان"], ["Currency", "GBP"], ["واحد", "ت"], ["مقیاس", "", 1000])),
        [["تاریخ", "1402/08/21", "ضریب", 10]],
        [["تاریخ", "ضریب", "کاربر"], ["1402/08/21", 1000, "علی"]],
        [["Balances in 1000s"]],
        [["(000 IRR)"]],
    ],
)
def test_a_unit_whose_label_has_a_cell_of_its_own(above):
    assert "names another unit" in refused([*above, HEAD, *TOMANS])


def test_such_a_label_on_a_cover_sheet():
    assert "ارز: یوان" in refused(xlsx([["ارز", "یوان"]], [HEAD, *TOMANS]))


@pytest.mark.parametrize(
    "title",
    [["واحد", "حسابداری"], ["واحد", 12], ["ارز", "ریال"], ["شعبه", "ارز", "کاربر"], ["شعبه هزار جریب"]],
)
def test_particulars_that_give_no_unit_are_harmless(title):
    assert rows([title, HEAD, *RIALS]) == CASH


def test_an_account_in_another_currency():
    assert "نوع حساب: دلاری" in refused(beside([HEAD, *RIALS], "نوع حساب", "دلاری", "ریالی"))
    assert "توضیحات: تومانی" in refused(beside([HEAD, *RIALS], "توضیحات", "تومانی", ""))


@pytest.mark.parametrize(
    "column",
    [
        ("نوع درخواست", "انصراف", "اعمال"),
        ("وضعیت", "لغو توسط مشتری", "ثبت شده"),
        ("Status", "Withdrawn", "Active"),
        ("IsDeleted", 1, 0),
        ("ابطال", "بله", "خیر"),
        ("تاریخ لغو", "1402/08/21", ""),
        ("معتبر", "خیر", "بله"),
    ],
)
def test_an_act_that_was_undone_is_not_counted(column):
    heading, undone, standing = column
    found = refused(beside(plain("requests"), *column), "requests")
    assert f"row 2, column {heading}: This row is marked “{heading}: {undone}”" in found
    assert rows(beside(plain("requests"), heading, standing), "requests") == right("requests")


def test_a_later_form_of_a_column_is_asked_about():
    assert "in place of “موجودی”" in refused(beside([HEAD, *RIALS], "موجودی پایان روز", 5000, 7000))
    assert "in place of" in refused(
        [["", "دیروز", "", "امروز"], *beside([HEAD, *RIALS], "مانده", 5000, 7000)]
    )
    assert "in place of" in refused(beside(plain("requests"), "تعداد اصلاح‌شده", 1), "requests")
    assert rows(beside([HEAD, *RIALS], "مانده نهایی", *(row[1] for row in RIALS))) == CASH
    for heading in ("موجودی پایان روز قبل", "موجودی قابل برداشت", "واریز امروز"):
        assert rows(beside([HEAD, *RIALS], heading, 5000, 7000)) == CASH


def test_a_heading_whose_last_word_is_above():
    head, *body = plain("positions")
    assert rows([["کارگزار", "مشتری"], ["کد", "کد", *head[2:]], *body], "positions") == right("positions")


def ledger(debit, credit, unit=1):
    return [
        [HEAD[0], "مانده بدهکار", "مانده بستانکار", HEAD[2]],
        ["A", debit, credit, 0],
        *([client, "-", balance // unit, blocked // unit] for client, balance, blocked in RIALS[1:]),
    ]


def test_a_ledger_s_two_sides_are_one_balance():
    assert rows([*ledger(540_000_000, ""), ["جمع", 540_000_000, 620_000_000, 60_000_000]]) == OVERDRAWN
    assert rows(xlsx(ledger(540_000_007, 7))) == OVERDRAWN
    assert rows([["ارقام به میلیون ریال"], *ledger(540, 0, 10**6)]) == OVERDRAWN
    assert rows(ledger(0, "")) == [("A", 0, 0), *CASH[1:]]
    assert rows([[HEAD[0], "debit balance", "credit balance"], ["A", 540_000_000]]) == OVERDRAWN[:1]


@pytest.mark.parametrize("sides", [(-5, 0), ("150/000", ""), ("x", 5), ("x", ""), ("", ""), (1.5, 2)])
def test_a_ledger_s_side_that_is_not_plain_is_refused(sides):
    assert "row 2, column balance" in refused(ledger(*sides))
