import pytest

from contracts.models import Deliverable, Expiry, Holiday, Product, Series
from contracts.services import listing
from tahvil.persian.dates import Day
from tests.support import refusal

FIRST, LAST = Day(1403, 9, 3), Day(1403, 11, 27)
OPEN = Day(1402, 8, 1)


@pytest.fixture
def gold(catalogue):
    return Product.objects.get(code="gold-bar-option")


@pytest.fixture
def azar(catalogue):
    return Expiry.objects.get(code="gold-bar-option-1402-09")


@pytest.mark.parametrize(
    ("price", "steps"),
    [(3_049_999, range(28, 33)), (3_050_000, range(29, 34)), (120_000, range(1, 4)), (1, range(1, 4))],
)
def test_the_nearest_strike_and_two_on_each_side(azar, price, steps):
    assert listing.strikes_around(price, azar.spec) == [step * 100_000 for step in steps]


def test_a_month_gets_its_series_deliverables_and_draft(gold, operator):
    draft = listing.list_month(gold, 1403, 11, FIRST, LAST, 4_987_000, user=operator)
    assert [series.symbol for series in draft.expiry.series.all()] == [
        f"GBBA03{right}{digits}" for right in "CP" for digits in (480, 490, 500, 510, 520)
    ]
    assert draft.expiry.deliverables.get().symbol == "CD1GOB0001"
    assert (draft.kind, draft.is_published) == ("launch", False)
    assert "بهمن ماه ۱۴۰۳" in draft.subject


def test_a_future_needs_no_price(operator):
    copper = Product.objects.get(code="copper-future")
    assert (
        listing.list_month(copper, 1403, 11, FIRST, LAST, user=operator).expiry.series.get().symbol
        == "COPBA03"
    )
    assert "no strikes" in refusal(listing.plan, copper, 1403, 12, FIRST, LAST, strikes=[100])


def test_every_reason_is_given_and_nothing_is_listed(gold, operator):
    Holiday.objects.create(day=LAST, name="snow")
    before = Series.objects.count()
    strikes = [4_850_000, 5_000_000, 5_000_000, -100_000]
    said = refusal(listing.list_month, gold, 1402, 9, Day(1403, 9, 2), LAST, strikes=strikes, user=operator)
    for reason in ("a Friday", "holiday: snow", "already listed", "not a multiple", "twice", "cannot be"):
        assert reason in said
    assert Series.objects.count() == before


def test_days_price_and_spec_are_checked(gold):
    assert "after the last" in refusal(listing.plan, gold, 1403, 11, LAST, FIRST, 5_000_000)
    assert "Give the underlying's price" in refusal(listing.plan, gold, 1403, 11, FIRST, LAST)
    assert "No spec" in refusal(listing.plan, gold, 1403, 11, Day(1401, 9, 1), LAST, 5_000_000)
    assert "cannot be a strike" in refusal(listing.plan, gold, 1403, 11, FIRST, LAST, 2**63 - 1)


def test_a_plan_warns_of_what_is_odd_but_allowed(gold):
    Deliverable.objects.update(valid_until=FIRST)
    planned = listing.plan(gold, 1403, 12, FIRST, LAST, 5_000_000)
    said = " ".join(map(str, planned.warnings))
    assert not planned.deliverables
    assert all(words in said for words in ("outside the contract month", "passed", "No standing deliverable"))


def test_added_strikes_come_as_calls_and_puts_with_a_draft(azar, operator):
    draft = listing.add_strikes(azar, [3_300_000], operator, OPEN)
    assert draft.symbols == ["GBAZ02C330", "GBAZ02P330"]
    assert Series.objects.get(symbol="GBAZ02P330").listed_on == OPEN
    assert "already listed" in refusal(listing.add_strikes, azar, [3_400_000, 3_300_000], operator, OPEN)
    assert not Series.objects.filter(strike=3_400_000).exists()


def test_strikes_are_added_only_while_the_month_trades(azar, operator):
    assert "after the last trading day" in refusal(listing.add_strikes, azar, [3_300_000], operator)
    assert "Friday" in refusal(listing.add_strikes, azar, [3_300_000], operator, Day(1402, 8, 5))
    Expiry.objects.update(practice=True)
    assert listing.add_strikes(azar, [3_300_000], operator).symbols
    Expiry.objects.update(frozen=True)
    assert "Notices rest" in refusal(listing.add_strikes, azar, [3_400_000], operator, OPEN)


def test_only_a_series_without_open_interest_is_delisted(azar, operator, monkeypatch):
    sources = [lambda series: 0, lambda series: 7 * (series.right == "C")]
    monkeypatch.setattr(listing, "open_interest_sources", sources)
    call, put = azar.series.filter(strike=2_800_000)
    assert "7 open contracts" in refusal(listing.delist, call, operator)
    listing.delist(put, operator)
    assert list(azar.series.exclude(delisted_on=None)) == [put]
    assert "already delisted" in refusal(listing.delist, put, operator)
    assert listing.add_strikes(azar, [2_800_000], operator, OPEN).symbols == [put.symbol]
    assert not azar.series.exclude(delisted_on=None)
