"""Futures delivered in certificates, and additional margin, through days and expiries."""

import pytest

from contracts.models import AdditionalMargin, Expiry, SpecVersion
from contracts.services import copies, specs
from settlement.day import days
from settlement.expiry import forecast
from settlement.models import Finding
from settlement.replay import report
from tahvil.approvals import decisions
from tahvil.persian.dates import parse_day
from tests.settlement.book.support import RICH, delivery_of, faults, quote
from tests.support import refusal

SAFFRON = "زعف0110پ05"


@pytest.fixture
def saffron(folder):
    """A buys two from B, and sends a readiness certificate for only one."""
    folder.month("saffron-future", 1)
    folder.trade(0, "SAFME04", 1_000_000, 2, "A", "B")
    folder.add(0, "holdings", "B", SAFFRON, 200)
    folder.add(1, "prices", SAFFRON, 998_000, 10)
    folder.ask(1, "A", "SAFME04", 1)
    folder.ask(1, "B", "SAFME04", 2)
    return folder


def test_a_future_ends_at_its_last_settlement_price_and_a_defaulter_pays_the_difference(saffron, play):
    saffron.trade(1, "SAFME04", 1_010_000, 1, "C", "D")
    play(0)
    assert (quote("SAFME04").auction_price, Finding.objects.count()) == (
        1_000_000,
        0,
    )  # the auction is at noon
    [line] = forecast.forecast(delivery_of("saffron-future")).lines[:1]
    assert line.client == "A"
    now = play(1)
    marks, delivered, fees = 2 * 100 * 10_000, -101_000_000 - 141_400, -120_000
    defaulted = -1_010_000 - 100 * 12_000 - 2 * 101_000 - 40_400
    assert (now["A"]["balance"], now["A"]["holdings"]) == (
        RICH + marks + delivered + defaulted + fees,
        {SAFFRON: 100},
    )
    assert report.final_expiries()["saffron-future-1404-07"]["spot_price"] == 998_000
    assert faults() == []


def test_with_no_trade_on_its_last_day_a_future_ends_at_the_price_before(saffron, play):
    saffron.month("silver-future", 1)  # it never trades, and holds nothing up
    play(1)
    assert delivery_of("saffron-future").final_run.reference_price == 1_000_000
    assert delivery_of("silver-future").final_run is None


def test_a_future_may_end_at_the_spot_price(saffron, play, operator):
    SpecVersion.objects.update(final_price="spot")
    saffron.rows[1, "prices"].clear()
    assert "which ends at the spot price" in refusal(play, 1)
    day = days.open_days().get()
    days.enter(day, operator, "underlying", "SAFME04", 990_000, "No certificate traded")
    play.player.close(day)
    play.player.settle(play.player.market.days[1])
    run = delivery_of("saffron-future").final_run
    assert (quote("SAFME04").price, run.reference_price, run.final.marks) == (990_000, 990_000, {})


def test_additional_margin_counts_from_its_days_close(folder, play):
    for month in ("1404/07", "1404/08"):
        folder.month("saffron-future", 4, month)
    folder.trade(0, "SAFME04", 1_000_000, 2, "A", "B")
    folder.trade(0, "SAFAB04", 1_000_000, 1, "C", "D")
    assert play(0)["A"]["required"] == 2 * 10_100_000
    month = Expiry.objects.get(code="saffron-future-1404-07")
    dated = {"in_force_from": parse_day(folder.days[1]), "amount": 900_000, "active": True}
    AdditionalMargin.objects.create(product=month.product, expiry=month, **dated)
    now = play(1)
    assert (now["A"]["required"], now["C"]["required"]) == (2 * 11_000_000, 10_100_000)
    assert (quote("SAFME04").minimum, faults()) == (7_700_000, [])


def test_months_of_two_sizes_each_have_their_own_margin(folder, play, operator, approver):
    folder.month("saffron-future", 4)
    folder.month("saffron-future", 4, "1404/08")
    folder.trade(0, "SAFME04", 1_000_000, 1, "A", "B")
    folder.trade(1, "SAFME04", 1_001_000, 1, "A", "B")
    folder.trade(1, "SAFAB04", 1_001_000, 1, "C", "D")
    play(0)
    day = parse_day(folder.days[1])
    Expiry.objects.filter(code="saffron-future-1404-08").update(first_trading_day=day)
    smaller = copies.copy_spec(
        SpecVersion.objects.get(product__code="saffron-future"), day, operator, size=10
    )
    decisions.approve(specs.propose_in_force(smaller, operator), approver)
    now = play(1)
    assert (now["A"]["required"], now["C"]["required"]) == (2 * 10_100_000, 1_100_000)
    assert now["A"]["balance"] == RICH + 100 * 1000 - 60_000 - 60_060


def test_a_market_gives_a_months_additional_margin(folder, play):
    folder.month("saffron-future", 4, more='additional_margin = { "1404/07/02" = 900_000, "1404/07/03" = 0 }')
    folder.trade(0, "SAFME04", 1_000_000, 1, "A", "B")
    assert [play(day)["A"]["required"] for day in range(3)] == [10_100_000, 11_000_000, 10_100_000]


@pytest.mark.parametrize(
    ("product", "written", "cause"),
    [
        ("saffron-future", "5", "Write each amount with its day"),
        ("saffron-future", '{ "1404/07/02" = -1 }', "expiry 1, additional_margin"),
    ],
)
def test_a_wrong_additional_margin_in_a_market_is_named(folder, play, product, written, cause):
    folder.month(product, 4, more=f"additional_margin = {written}")
    assert cause in refusal(play, 0)


def test_a_folder_names_a_future_by_its_month_though_its_symbol_has_the_day(folder, play):
    folder.month("gold-bar-future", 0)
    folder.trade(0, "GB01ME04", 135_000_000, 1, "A", "B")
    (folder.write() / "1404-07-01/figures.toml").write_text("gold-bar-future-1404-07 = 136_000_000")
    play(0)
    assert report.final_expiries()["gold-bar-future-1404-07"]["reference_price"] == 136_000_000
