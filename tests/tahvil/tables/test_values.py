"""Cells whose text is not their value, or that can be read in two ways."""

from datetime import timedelta
from decimal import Decimal

import pytest

from tahvil.tables import cells
from tests.support import refusal
from tests.tahvil.saving import NOON, excel_xml, html, rezipped, xlsx
from tests.tahvil.tables.reports import CASH, HEAD, RIALS, formatted, ods, plain, refused, right, rows

STYLE = "<style>/* a */ .key, td .old { DISPLAY: none } @media print { .n {display:none} }</style>"


def page(cell):
    return STYLE + html([HEAD, *RIALS]).replace(
        "<td>60000000</td>", cell if "<td" in cell else f"<td>{cell}</td>"
    )


@pytest.mark.parametrize(
    "cell",
    [
        '<span style="visibility:hidden">0060</span>60,000,000',
        "60,000,000<span hidden>1</span>",
        '<span class="a key">7</span><span class="n">60000000</span>',
        '<span class="sr-only">7</span>60000000',
        '<font style="font-size:0">7</font><font style="font-size:0.9em">60000000</font>',
        "<del>50,000,000</del> 60,000,000",
        "<b>60</b>,000,000<!-- 7 --><button>1</button>",
        '<input type="hidden" value="7"><input value="60,000,000">',
        "<select><option>7<option selected>60000000<option>8</select>",
        '<i class="fa fa-lock"></i> 60000000',
        '<td style="display:none">7</td><td>60000000</td>',
    ],
)
def test_a_cell_of_a_page_is_what_a_person_sees_in_it(cell):
    assert rows(page(cell)) == CASH


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ('<span class="hidden-elsewhere">600</span>600', "more than one figure"),
        ("100<br>100", "more than one figure"),
        ("<div>100</div><div>100</div>", "more than one figure"),
        ("600<sup>1</sup>", "not a number"),
        ("<s>600</s>", "struck out"),
        ('<img src="figure.png">', "a picture"),
        ('<td x:fmla="=A1"></td>', "no saved result"),
    ],
)
def test_a_cell_of_a_page_that_shows_no_one_value_is_refused(cell, expected):
    assert "row 4, column blocked_margin (وجه تضمین مسدود): " in (said := refused(page(cell)))
    assert expected in said


@pytest.mark.parametrize(
    ("cell", "barred"),
    [
        ("<input type=checkbox checked>", True),
        ("<input type=CHECKBOX value=true>", False),
        ('<img src="a.png" alt="بله">', True),
        ('<img src="Blank.gif">', False),
        ('<span class="glyphicon glyphicon-ok"></span>', None),
    ],
)
def test_a_tick_is_read_or_refused(cell, barred):
    data = html([["broker", "client", "name", "transfer_barred"], ["001", "A", "x", cell]])
    if barred is None:
        assert "a picture" in refused(data, "clients")
    else:
        assert rows(data, "clients")[0].transfer_barred is barred


def test_a_hidden_column_keeps_its_place():
    assert rows(html([HEAD, *RIALS]).replace("<tr>", '<tr><td style="display:none">x</td>')) == CASH


@pytest.mark.parametrize(
    ("others", "cell", "value"),
    [
        ("5", "150/000", None),
        ("0/000", "۱۵۰/۰۰۰", None),
        ("۲/۸۰۰/۰۰۰", "۱۵۰/۰۰۰", 150_000),
        ("2.800.000", "150.000", 150_000),
        ("2,800,000", "150.000", None),
        ("2,800,000", "150,000", 150_000),
        ("0,000", "150,000", None),
        ("2.800.000,00", "150,000", None),
        ("2 800 000", "150 100", 150_100),
        ("2800000", "150 100", None),
        ("5", "150  100", None),
        ("5", '"150\r\n100"', None),
    ],
)
def test_a_separator_means_what_the_other_figures_show_it_to(others, cell, value):
    data = f"client;balance\nA;{others}\nB;{cell}\n"
    if value is None:
        assert "row 3, column balance" in refused(data)
    else:
        assert rows(data)[1].balance == value


@pytest.mark.parametrize(
    "cell",
    [
        *('t="str"><f>2-1</f>', 't="str"><f>2-1</f><v></v>', 't="b"><f>A1</f>', 't="inlineStr"><f>A1</f>'),
        *('t="str"><f>2-1</f><v>0</v>', '><f t="shared" si="0"/>'),
    ],
)
def test_a_formula_with_no_result_is_refused_whatever_its_type(cell):
    new = f'<c r="C4" {cell}</c>'.encode()
    book = rezipped(xlsx([HEAD, *RIALS]), lambda _, part: part.replace(b'<c r="C4"><v>60000000</v></c>', new))
    assert "row 4, column blocked_margin (وجه تضمین مسدود): This formula" in refused(book)


def test_formulas_in_other_formats_and_one_whose_result_is_nothing():
    assert "no saved result" in refused(ods([HEAD, ["A", 5, '<table:table-cell table:formula="of:=1+1"/>']]))
    empty = '<Cell ss:Formula="=1+1"><Data ss:Type="String"></Data></Cell></Row></Table>'
    assert "no saved result" in refused(excel_xml([HEAD, ["A", 5]]).replace("</Row></Table>", empty))
    blank = b'<c r="C2" t="str"><f>IF(B2,"",1)</f><v></v></c>'
    book = rezipped(
        xlsx([HEAD, *RIALS]),
        lambda _, part: part.replace(b'<c r="C2"><v>0</v></c>', blank).replace(b'fullCalcOnLoad="1"', b""),
    )
    assert rows(book) == CASH


def test_an_unknown_word_in_a_number_format_may_be_a_unit():
    assert "“540000000 ت” is not a number" in refused(formatted([HEAD, *RIALS], '#,##0 "ت"'))
    assert rows(formatted([HEAD, *RIALS], '#,##0 "ر.ا.‏";[Red](#,##0);"-"')) == CASH


def test_a_code_keeps_the_zeros_that_it_is_shown_with():
    head, *body = plain("clients")
    typed, new = [head, *([int(row[0]), *row[1:]] for row in body)], {"clients": None, "brokers": None}
    as_ods = ods([head, *([(int(row[0]), row[0]), *row[1:]] for row in body)])
    assert rows(formatted(typed, "000", [0]), "clients", **new) == right("clients")
    assert rows(as_ods, "clients", **new) == right("clients")
    assert rows(formatted([HEAD, [7, 1, 0]], '"C"000', [0]), **new)[0].client == "C007"
    assert "Format the column as text" in refused([HEAD, ["700001.0", 1, 0]], **new)


@pytest.mark.parametrize(
    "written",
    [
        *("1402/08/21 15:15 ب.ظ", "1402/08/21 03:15 ب. ظ.", "1402/08/21 3:15بعدازظهر", "1402/08/21 3:15 عصر"),
        *("1402/08/21 ب.ظ 03:15:00", "03:15 ب ظ 1402/08/21", "1402/08/21 03:15:00 م", "2023-11-12 3:15 p.m."),
        *(
            "یکشنبه، ۲۱ آبان ۱۴۰۲ - ساعت ۱۵:۱۵",
            "۲۱ آبان ماه سال ۱۴۰۲ ساعت ۳:۱۵ بعد از ظهر",
            "۲۱/آبان/۱۴۰۲ ۱۵:۱۵",
        ),
        *("یک‌شنبه 1402/08/21 15:15", "ساعت 15:15 مورخ 1402/08/21", "1402/08/21 ساعت 15 و 15 دقیقه"),
        *(
            "1402/08/21 | 15 : 15",
            "Nov 12, 2023 at 3:15 PM",
            "ساعت ۱۵:۱۵ - ۲۱ آبان ۱۴۰۲",
            "1402/08/21 (15:15)",
            "1402/08/21 15.15",
        ),
    ],
)
def test_every_way_to_write_a_time(written):
    assert cells.moment(written) == NOON + timedelta(hours=3, minutes=15)


@pytest.mark.parametrize("clock", ["15:15 ق.ظ", "00:15 ب.ظ", "12:00 شب", "12:10 صبح", "3:15 ق.ظ ب.ظ"])
def test_a_time_that_contradicts_itself_is_refused(clock):
    assert "not a real date and time" in refusal(cells.moment, f"1402/08/21 {clock}")


def test_a_small_rate_may_have_an_exponent():
    assert [cells.decimal(cell) for cell in ("1.2E-01", "1E-05")] == [Decimal("0.12"), Decimal("0.00001")]
