"""Figures worked on paper, and the page against what a real close then calls for."""

import io
from decimal import Decimal

import pytest
from django.urls import reverse
from python_calamine import CalamineWorkbook

from settlement.models import Closing
from settlement.rules import risk
from settlement.rules.day.inputs import MarginTerms
from settlement.rules.day.results import PositionLine
from tests.settlement.day.support import CALL, COPPER, PUT
from tests.settlement.support import broker_user

TERMS = MarginTerms(size=10, a=Decimal("0.2"), b=Decimal("0.1"), c=100, minimum=Decimal("0.7"))
SYMBOLS = {
    "call": risk.Priced("gold", TERMS, right="C", strike=1000, price=30, underlying=1000),
    "future": risk.Priced("gold", TERMS, right="", strike=0, price=1000, underlying=0),
}
PAGE = reverse("admin:risk")


def short(funds, times, *lines):
    found = risk.shortfalls([risk.Exposure("A", funds, lines)], SYMBOLS, {"gold": Decimal(times)})
    return [(row.balance, row.required, row.short, row.debt) for row in found]


def test_two_days_of_a_move_compound():
    factors = [risk.factor(Decimal("0.05"), days) for days in (-2, -1, 0, 1, 2)]
    assert factors == [Decimal(text) for text in ("0.9025", "0.95", "1", "1.05", "1.1025")]


def test_a_written_option_is_valued_at_no_less_than_its_in_the_money_amount():
    written = PositionLine.standing("call", position=-3, covered=1, required=2 * 2300, minimum=2 * 1610)
    assert short(3220, "1", written) == []
    assert short(3220, "1.02", written) == [(3220, 2 * (204 + 30) * 10, 1460, 0)]  # the close is still larger
    assert short(3220, "1.1", written) == [(3220, 2 * (220 + 100) * 10, 3180, 0)]
    assert short(0, "2", PositionLine.standing("call", position=5)) == []


def test_a_future_is_marked_and_an_expired_symbol_stands_still():
    long = PositionLine.standing("future", position=2, required=4000, minimum=2800)
    assert short(3800, "0.95", long) == []  # at its minimum, and not below
    assert short(3800, "0.8", long) == [(-200, 4000, 4200, 200)]
    assert short(100, "0.5", long._replace(symbol="expired")) == [(100, 4000, 3900, 0)]


@pytest.fixture
def gold(story):
    """A and B, of one broker, write calls and puts; C, of another, writes more calls with less."""
    trades = [(CALL, 150_000, 10, "B", "A"), (PUT, 40_000, 10, "A", "B"), (CALL, 150_000, 30, "B", "C")]
    cash = [("A", 5_000_000), ("B", 10_000_000), ("C", 12_000_000)]
    story.gold("1402/07/18", *(("11:00", *trade) for trade in trades), cash=cash)
    return story


def foreseen(response):
    return [(row.client, row.short) for row in response.context["chosen"].clients]


def called():
    return list(Closing.latest().accounts.filter(call__gt=0).order_by("-call").values_list("client", "call"))


def test_the_page_foresees_the_calls_that_the_next_close_makes(gold, client, auditor, english):
    client.force_login(auditor)
    assert foreseen(client.get(PAGE, {"days": 0})) == called()
    page = client.get(PAGE, {"move-gold-bar-option": "۵٪"})
    assert "in-the-money amount" in page.text
    assert page.context["chosen"].days == 2  # the worst is shown first
    assert [(row.broker, row.short) for row, *_ in page.context["brokers"]["rows"]] == [
        ("002", dict(foreseen(page))["C"]),
        ("001", dict(foreseen(page))["A"]),
    ]
    gold.gold("1402/07/19", price=3_307_500, cash=[("B", Closing.latest().accounts.get(client="B").balance)])
    assert foreseen(page) == called() != []


def test_a_futures_move_starts_at_its_band(story, operator, client):
    trade = ("10:30", COPPER, 2_000_000, 10, "A", "C")
    story.day("1400/09/27", trade, cash=[("A", 250_000_000), ("C", 10**11)])
    client.force_login(operator)
    page = client.get(PAGE, {"days": -1})
    assert [str(field.value()) for field in page.context["form"]] == ["5"]
    before = Closing.latest().accounts.get(client="A")
    assert foreseen(page) == [("A", before.required - before.balance + 10 * 100 * 100_000)]


def test_a_broker_sees_and_exports_only_its_own(gold, client):
    client.force_login(broker_user("001"))
    page = client.get(reverse("desk-risk"), {"days": 2})
    assert [code for code, _ in foreseen(page)] == ["A"]
    book = CalamineWorkbook.from_filelike(
        io.BytesIO(client.get(reverse("desk-risk"), {"xlsx": "", "days": 2}).content)
    )
    assert [row[0] for row in book.get_sheet_by_index(0).to_python()[1:]] == ["A"]
    assert len(book.sheet_names) == 1


def test_a_move_that_is_no_figure_is_refused_in_its_field(gold, client, operator):
    client.force_login(operator)
    for typed in ("", "abc", "100", "-100", "1e999", "0.123456789"):
        page = client.get(PAGE, {"move-gold-bar-option": typed, "days": "x"})
        assert list(page.context["form"].errors) == ["gold-bar-option"], typed
        assert "bars" not in page.context
