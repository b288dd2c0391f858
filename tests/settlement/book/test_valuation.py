"""Options with no trades: carried for two business days, then valued."""

import csv
from collections import defaultdict
from decimal import Decimal

import pytest
from django.core.management import call_command
from django.urls import reverse

from contracts.models import InterestRate, SpecVersion, Volatility
from settlement.book import calls, close_outs
from settlement.day import days, risk, valuation
from settlement.files.market import open_market
from settlement.models import Closing, Valuation
from settlement.replay import report
from settlement.replay.player import Player
from settlement.rules.day.valuation import Model, volatility_of
from settlement.today.valuation import lacking
from tahvil.persian.dates import format_day, parse_day
from tests.settlement.book.support import BAR_CALL, GOLD, OPTION_ON_FUTURE, date, faults, quote
from tests.settlement.staff_api.test_staff_api import System
from tests.settlement.test_guards import save, send
from tests.settlement.views.desk.support import signed_in, words
from tests.support import drain, public_data, refusal

RATE, VOLATILITY, PUT = Decimal("0.25"), Decimal("0.3"), "GBME03P400"
SALE = (BAR_CALL, 400_000, 10, "A", "W")
RICH = [("A", 10**9), ("W", 10**9)]


def enter(house, number=1):
    valuation.enter(parse_day(date(number)), house.operator, RATE, {"gold-bar-option": VOLATILITY})


def value(days_left, right="C", underlying=4_400_000):
    return Model(days_left, RATE, VOLATILITY).price(right, 4_000_000, underlying)


def priced(symbol):
    return quote(symbol).source, quote(symbol).price


def test_the_value_is_the_textbooks():
    """Hull's example: 42 against 40 for half a year, at 10% and 20%, gives 4.76 and 0.81."""
    half_a_year = Model(days=365, rate=Decimal("0.05"), volatility=Decimal("0.2") / Decimal(2).sqrt())
    assert [half_a_year.price(right, 4000, 4200) for right in "CP"] == [476, 81]


def test_on_the_last_day_the_value_is_the_amount_in_the_money_and_at_least_one():
    assert (value(0), value(0, "P"), value(3, "P", 40_000_000)) == (400_000, 1, 1)


def test_volatility_is_the_sample_deviation_of_simple_returns():
    assert volatility_of([100, 110, 99]) == round(Decimal("0.02").sqrt() * Decimal(365).sqrt(), 8)
    assert Model(9, RATE, volatility_of([5, 5, 5])).price("P", 100, 5) == 94


def test_a_traded_price_stands_for_two_business_days_and_is_then_computed(house):
    house.list(BAR_CALL, 30)
    enter(house)
    house.day(4, SALE, cash=RICH)
    assert (priced(BAR_CALL), priced(PUT)) == (("traded", 400_000), ("computed", value(26, "P")))
    for number in (5, 7):  # the 6th is a Friday
        house.day(number)
        assert priced(BAR_CALL) == ("carried", 400_000)
    house.day(8)
    assert priced(BAR_CALL) == ("computed", value(22))
    assert quote(BAR_CALL).required == 880_000 + value(22)
    InterestRate.objects.update(rate=0)
    assert faults() == []  # the closings replay on the prices that they stored


def test_the_spec_says_how_long_a_price_stands_and_staff_can_set_one(house):
    house.list(BAR_CALL, 30)
    SpecVersion.objects.update(price_stands_days=0)
    enter(house)
    house.day(1, SALE, cash=RICH)
    days.enter(day := house.load(2), house.operator, "close", PUT, 777, "by the committee")
    house.close(day)
    assert (priced(BAR_CALL), priced(PUT)) == (("computed", value(28)), ("entered", 777))


def test_without_figures_the_price_is_stale_and_they_are_asked_for(house):
    house.list(BAR_CALL, 30)
    house.day(1, SALE, cash=RICH)
    for number in (2, 3, 4):
        closing = house.day(number)
    assert priced(BAR_CALL) == ("stale", 400_000)
    assert [one.url.split("/")[3] for one in lacking(closing)] == ["interestrate", "volatility"]
    enter(house, 5)
    assert list(lacking(closing)) == []


def test_volatility_is_estimated_once_the_history_is_long_enough(house, monkeypatch):
    monkeypatch.setattr("settlement.book.option_models.HISTORY", 3)
    house.list(BAR_CALL, 30)
    valuation.enter(parse_day(date(1)), house.operator, RATE, {})
    prices = [4_000_000, 4_100_000, 4_050_000, 4_200_000]
    for number, price in enumerate(prices, 1):
        house.day(number, prices=[(GOLD, price, 1)])
    assert list(Valuation.objects.order_by("id").values_list("volatility", flat=True)) == [
        *(None, None),
        *(volatility_of(prices[:3]), volatility_of(prices[1:])),
    ]
    assert priced(PUT) == (
        "computed",
        Model(26, RATE, volatility_of(prices[1:])).price("P", 4_000_000, 4_200_000),
    )


def test_an_option_on_a_future_is_valued_on_the_days_future_for_the_whole_contract(options, play):
    figures = options.write() / options.days[0].replace("/", "-") / "figures.toml"
    figures.write_text('interest_rate = "0.25"\n[volatility]\nlotus-future-option = 0.3\n')
    play(0)
    assert priced(OPTION_ON_FUTURE.replace("C7", "P7")) == (
        "computed",
        Model(1, RATE, VOLATILITY, units=1000).price("P", 700_000, 710_000),
    )


def test_risk_the_close_out_list_and_the_calculator_use_the_value(house, client, capsys):
    house.list(BAR_CALL, 30)
    house.day(1, (BAR_CALL, 100_000, 10, "A", "W"), cash=[("A", 10**9), ("W", 1_000_000)])
    for number in (2, 3, 4):
        closing = house.day(number)
    [before] = close_outs.of(calls.standing())
    enter(house, 5)
    [after] = close_outs.of(calls.standing())
    assert (before.left, after.left > 0) == (0, True)  # buying back costs far more than the stale 100,000

    house.day(5)
    market = risk.Market(Closing.latest())
    [up] = market.scenarios(dict.fromkeys(market.commodities, Decimal("0.05")))[3].clients
    assert up.required == 10 * (924_000 + value(25, underlying=4_620_000))

    asked = {"symbol": BAR_CALL, "date": date(5), "underlying": "4,400,000"}
    page = client.get(reverse("margin-calculator"), asked)
    assert page.context["found"].margin.required == quote(BAR_CALL).required
    assert "no interest rate" in words(client.get(reverse("margin-calculator"), asked | {"date": date(4)}))
    call_command("margin", BAR_CALL, date=date(5), underlying="4400000")
    assert f"the price is {value(25):,}" in capsys.readouterr().out

    series = reverse("series-page", args=[BAR_CALL])
    assert "25 days left" in words(client.get(series))
    assert "The old price stands" in words(client.get(series, {"close": closing.pk}))


def test_a_percentage_without_its_sign_and_an_unknown_product_are_refused(operator, catalogue):
    day = parse_day(date(1))
    assert "0.2342" in refusal(valuation.enter, day, operator, Decimal("23.42"), {})
    assert "0.2342" in refusal(valuation.enter, day, operator, None, {"coin-option": Decimal(0)})
    assert "copper-future" in refusal(valuation.enter, day, operator, RATE, {"copper-future": VOLATILITY})
    assert not InterestRate.objects.exists()


def test_a_file_gives_figures_and_one_that_a_close_has_used_changes_only_with_a_second_person(house):
    house.list(BAR_CALL, 30)
    clerk = signed_in(house.operator)
    send(clerk, InterestRate, f"in_force_from,rate\n{date(1)},۲۵٪")
    send(clerk, Volatility, f"product,in_force_from,volatility\ngold-bar-option,{date(1)},0.3")
    house.day(1)
    assert priced(PUT) == ("computed", value(29, "P"))
    assert "Nothing changes until" in save(clerk, InterestRate.objects.get(), rate="0.5")
    assert "Nothing changes until" in save(clerk, Volatility.objects.get(), volatility="0.5")


def test_a_connected_system_sends_the_figures(operator, catalogue):
    body = {"interest_rate": "0.25", "volatility": {"coin-option": "1.3"}}
    assert System(operator, "trades").post("/days/1403-07-01/figures", body).status_code == 403
    assert System(operator, "figures").post("/days/1403-07-01/figures", body).status_code == 200
    later = parse_day(date(9))
    assert (InterestRate.on(later), Volatility.on(later, "coin-option")) == (RATE, Decimal("1.3"))


def write_month(path, rows):
    """Make a market of one month's published rows, with trades that have each day's volume and value."""
    last, by_day = parse_day(rows[0]["last_trading_day"]), defaultdict(list)
    for row in rows:
        row["symbol"] = f"GCDY{last.year % 100:02}{row['right']}{int(row['strike']) // 10_000}"
        by_day[row["date"]].append(row)
    path.mkdir()
    (path / "clients.csv").write_text("broker,client,name\n1,A,a\n1,B,b\n")
    (path / "market.toml").write_text(
        f'[[expiry]]\nproduct = "coin-option"\nfirst_trading_day = "{min(by_day)}"\n'
        f'last_trading_day = "{format_day(last)}"\ndeliverables = ["COIN"]\n'
        f"strikes = {sorted({int(row['strike']) for row in rows})}\n"
    )
    for day, own in by_day.items():
        (place := path / day.replace("/", "-")).mkdir()
        trades = ["trade,traded_at,symbol,price,quantity,buyer,seller"]
        for row in own:
            if volume := int(row["volume"]):
                price, left = divmod(int(row["value"]), volume)
                for each, count in ((price, volume - left), (price + 1, left)):
                    if count:
                        trades.append(f"{day}-{len(trades)},{day} 12:00,{row['symbol']},{each},{count},A,B")
        (place / "trades.csv").write_text("\n".join(trades))
        (place / "prices.csv").write_text(
            f"asset,close,volume\nCOIN,{round(int(own[0]['underlying']) / 100)},1"
        )
        (place / "figures.toml").write_text(
            f'interest_rate = "{own[0]["rate"]}"\n[volatility]\ncoin-option = "{own[0]["volatility"]}"\n'
        )
    return path


@pytest.mark.slow
@pytest.mark.parametrize("last_day", ["1401/10/18", "1402/10/24"])
def test_real_months_give_the_published_closes(last_day, tmp_path, operator, approver):
    with public_data("coin_history.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["last_trading_day"] == last_day]
    player = Player(open_market(write_month(tmp_path / "market", rows)), operator, approver, drain)
    ours = {format_day(source.day): report.day_figures()["prices"] for source in player.play()}
    near = sum(abs(ours[row["date"]][row["symbol"]] - int(row["close"])) <= 100 for row in rows)
    print(f"{near} of {len(rows)} closes are within 100 rials")
    assert near >= 0.98 * len(rows)
