"""Futures delivered in certificates, additional margin, and options on futures, through days and expiries."""

import re
import shutil
from collections import Counter
from decimal import Decimal

import pytest
from django.db import connection

from contracts import symbols
from contracts.models import AdditionalMargin, Expiry, SpecVersion
from contracts.services import copies, specs
from settlement.book import accounts, corrections, positions
from settlement.clock import arrivals, ticking
from settlement.day import covered, days, reopening
from settlement.day.risk import Market
from settlement.expiry import finality, forecast, steps
from settlement.expiry.spec_terms import seed_of
from settlement.files.market import open_market
from settlement.models import Broker, Closing, Delivery, Exercise, Finding, SeriesDay
from settlement.replay import report
from settlement.replay.player import Player
from settlement.rules import risk
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.money import share
from tahvil.persian.dates import parse_day, parse_moment
from tests.settlement.book import made_up
from tests.settlement.book.support import faults
from tests.settlement.support import clock
from tests.support import drain, refusal

SAFFRON, FUTURE, CALL = "زعف0110پ05", "ETCME04", "FEME04C70"
RICH = 10**10


@pytest.fixture
def folder(tmp_path, catalogue):
    made = made_up.Folder(tmp_path / "market", 5)
    for client in "ABCD":
        made.add(0, "cash", client, RICH)
    return made


@pytest.fixture
def play(folder, operator, approver):
    """`play(n)` goes on until day n is over, and returns each client's figures."""

    def until(last):
        if not until.player:
            until.player = Player(open_market(folder.write()), operator, approver, drain)
            until.player.begin()
        for source in until.player.market.days[until.done : last + 1]:
            until.player.play_day(source)
        until.done = last + 1
        return report.day_figures()["clients"]

    until.player, until.done = None, 0
    return until


def delivery_of(code):
    return steps.deliveries().get(expiry__code=f"{code}-1404-07")


def quote(symbol):
    return SeriesDay.objects.get(closing=Closing.latest(), symbol=symbol)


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


@pytest.fixture
def options(folder):
    """A holds three calls that B wrote, and is short one future. S is 720,000, and then the future rises."""
    folder.month("lotus-future-option", 1, strikes=[700_000])
    folder.month("lotus-future", 4)
    folder.trade(0, FUTURE, 710_000, 1, "C", "A")
    folder.trade(0, CALL, 15_000_000, 3, "A", "B")
    folder.ask(1, "A", CALL, 3)
    for day, price in ((1, 720_000), (2, 725_000), (3, 727_000)):
        folder.trade(day, FUTURE, price, 1, "C", "D")
    folder.add(4, "prices", "طلا", 727_000, 1)
    return folder


def balance_of_b(price):
    """The premium less its fees, the fees of exercise, and three futures sold at the strike."""
    return RICH + 45_000_000 - 54_000 - 3_024_000 - 3 * 1000 * (price - 700_000)


def test_exercise_opens_futures_lots_with_every_mark_since_the_last_day(options, play, operator):
    now = play(0)
    assert now["B"]["required"] == 3 * (142_000_000 + 15_000_000)
    assert "holdings cannot cover" in refusal(
        covered.request, Broker.objects.get(code="3"), operator, "B", CALL, 1
    )
    now = play(1)
    margin = quote(FUTURE).initial
    assert (now["A"]["reserved"], now["B"]["reserved"]) == (3 * margin, 3 * (margin + 20_000_000))
    now = play(2)
    assert (now["A"]["positions"], now["B"]["positions"]) == ({FUTURE: 2}, {FUTURE: -3})
    assert (now["B"]["balance"], now["B"]["required"]) == (balance_of_b(725_000), 3 * quote(FUTURE).initial)
    assert play(3)["B"]["balance"] == balance_of_b(727_000)
    own = [lot[2:] for lot in positions.open_lots({FUTURE}) if lot.client == "A"]
    assert own == [("long", 2, parse_moment(f"{options.days[1]} 15:15"))]
    assert not any(one["positions"] for one in play(4).values())
    assert faults() == []


@pytest.mark.parametrize("day", [2, 3])
def test_a_reversal_takes_the_lots_and_their_marks_back(options, play, operator, approver, day):
    play(day)
    delivery = delivery_of("lotus-future-option")
    decisions.approve(finality.propose_reversal(delivery, operator, "A wrong request"), approver)
    now = report.day_figures()["clients"]
    assert (now["B"]["balance"], now["B"]["positions"]) == (RICH + 45_000_000 - 54_000, {CALL: -3})
    assert now["A"]["positions"] == {CALL: 3, FUTURE: -1}
    assert faults() == []
    for _ in ("notices", "finality"):
        finality_again(play.player, operator, approver)
    assert accounts.of({"B"})["B"].balance == balance_of_b(725_000 if day == 2 else 727_000)
    assert play(3)["B"]["positions"] == {FUTURE: -3}
    assert faults() == []


def finality_again(player, operator, approver):
    delivery = delivery_of("lotus-future-option")
    if delivery.state == Delivery.State.CLOSED:
        steps.reopen_intake(delivery, operator, "To run it again")
    player._settle([delivery_of("lotus-future-option")], None)


@pytest.mark.parametrize("last", [1, 2])
def test_a_future_waits_for_the_options_on_it(folder, play, operator, last):
    folder.month("lotus-future", last)
    folder.month("lotus-future-option", 1, strikes=[700_000])
    folder.trade(0, FUTURE, 710_000, 1, "C", "D")
    folder.trade(0, CALL, 15_000_000, 1, "A", "B")
    folder.add(0, "holdings", "B", "طلا", 1000)
    folder.add(last, "prices", "طلا", 710_000, 1)
    folder.ask(1, "A", CALL, 1)
    for client in "AB":
        folder.ask(last, client, FUTURE, 1)
    play(1)
    assert "waits until lotus-future-option-1404-07" in str(
        list(map(str, steps.notice_obstacles(delivery_of("lotus-future"))))
    )
    assert play(2)["A"]["holdings"] == {"طلا": 1000}
    assert "Reverse them first" in refusal(
        finality.propose_reversal, delivery_of("lotus-future-option"), operator, "Why"
    )
    assert faults() == []


def test_a_correction_of_an_earlier_trade_keeps_the_exercised_lots(options, play, operator, approver):
    play(3)
    decisions.approve(corrections.propose("1", operator, "It was for two", quantity=2), approver)
    assert report.day_figures()["clients"]["A"]["positions"] == {FUTURE: 1}


def test_the_day_of_exercise_closes_again_only_at_the_same_price(options, play, operator, approver):
    play(2)
    day = Closing.latest().day
    decisions.approve(reopening.propose(day, operator, "A check"), approver)
    days.enter(day, operator, "underlying", FUTURE, 1, "Changes no price")
    play.player.close(day)
    assert (report.day_figures()["clients"]["B"]["balance"], faults()) == (balance_of_b(725_000), [])
    decisions.approve(reopening.propose(day, operator, "Another check"), approver)
    SpecVersion.objects.filter(product__code="lotus-future").update(settlement_volume=1)
    options.trade(2, FUTURE, 726_000, 9, "C", "D", "14:00")
    options.rows[2, "trades"].pop(0)
    options.write()
    assert "would change the price of ETCME04" in refusal(play.player.play_day, play.player.market.days[2])


def test_audit_finds_lots_that_exercise_did_not_open(options, play):
    play(2)
    with connection.cursor() as cursor:
        cursor.execute(
            "DROP TRIGGER settlement_exercise_no_update"
            + " ON settlement_exercise" * (connection.vendor != "sqlite")
        )
    Exercise.objects.update(price=1)
    assert any("does not hold the futures positions" in fault for fault in faults())


def cash_by_trades(folder, expiries):
    """Each client's gain on paper: every future bought or sold against its S, the premiums, and the fees."""
    ends = {match["symbol"]: one["reference_price"] for one in expiries.values() for match in one["matches"]}
    cash = Counter()
    for *_, symbol, price, quantity, buyer, seller in (
        row for day in range(7) for row in folder.rows[day, "trades"]
    ):
        option = symbol in made_up.OPTIONS
        size = 1 if option else made_up.BOARD[symbols.parse(symbol).prefix][4]
        rates = ("0.0008", "0.0004") if option else ("0.0004", "0.0002")
        fees = sum(share(price * size * quantity, Decimal(rate)) for rate in rates)
        gain = ((0 if option else ends[symbol]) - price) * size * quantity
        cash.update({buyer: gain - fees, seller: -gain - fees})
    for one in expiries.values():
        cash.update({client: own["cash"] for client, own in one["clients"].items()})
        for lot in one.get("opened", ()):
            gain = (ends[lot["symbol"]] - one["reference_price"]) * 1000 * lot["quantity"]
            cash[lot["client"]] += gain if lot["side"] == "long" else -gain
    return cash


@pytest.mark.slow
def test_a_market_like_the_boards_replays_through_every_expiry(tmp_path, operator, approver):
    folder = made_up.board(tmp_path / "board")
    for _ in Player(open_market(folder.write()), operator, approver, drain).play():
        pass
    expiries, clients = report.final_expiries(), report.day_figures()["clients"]
    assert len(expiries) == 19
    assert len({match["outcome"] for one in expiries.values() for match in one["matches"]}) == 4
    assert len(expiries["lotus-future-option-1404-08"]["opened"]) > 3
    gained = cash_by_trades(folder, expiries)
    assert {code: own["balance"] for code, own in clients.items()} == {
        code: opening + gained[code] for code, opening in folder.rows[0, "cash"]
    }
    assert not any(own["positions"] or own["required"] or own["reserved"] for own in clients.values())
    assert faults() == []


def test_a_random_assignment_is_drawn_once_and_replays_from_its_stored_seed(
    folder, play, settings, client, auditor, english
):
    SpecVersion.objects.update(assignment="random", exercise="automatic")
    folder.month("silver-option", 0, strikes=[1_700_000], more='seed = "x7"')
    folder.add(0, "prices", "CD1SIB0001", 1_800_000, 1)
    for holder, writer in ("AC", "BD"):
        folder.trade(0, "SLME04C170", 100_000, 20, holder, writer)
    folder.ask(0, "B", "SLME04C170", 0)
    play(1)
    delivery = delivery_of("silver-option")
    first, last = (
        dict(run.results.values_list("client", "due")) for run in (delivery.notice_run, delivery.final_run)
    )
    assert (first["A"], first["B"], first["C"] + first["D"], last) == (20, 0, 20, first)
    assert report.final_expiries()["silver-option-1404-07"]["seed"] == "x7"
    client.force_login(auditor)
    page = client.get(delivery.get_absolute_url()).text
    assert re.search("from the seed .*x7", page)
    assert "automatic from 1 rial" in page
    Expiry.objects.update(seed=None)  # as in live work
    live = seed_of(Expiry.objects.get(pk=delivery.expiry_id))
    settings.SECRET_KEY = "another installation's"
    assert (len(live), seed_of(Expiry.objects.get(pk=delivery.expiry_id)) == live) == (16, False)
    assert faults() == []


def test_a_replayed_draw_is_the_same_each_time(folder, play):
    folder.month("silver-option", 1, strikes=[1_700_000])
    play(0)
    assert seed_of(delivery_of("silver-option").expiry) == "silver-option-1404-07"


def test_a_market_gives_a_months_additional_margin(folder, play):
    folder.month("saffron-future", 4, more='additional_margin = { "1404/07/02" = 900_000, "1404/07/03" = 0 }')
    folder.trade(0, "SAFME04", 1_000_000, 1, "A", "B")
    assert [play(day)["A"]["required"] for day in range(3)] == [10_100_000, 11_000_000, 10_100_000]


@pytest.mark.parametrize(
    ("product", "written", "cause"),
    [
        ("saffron-future", "5", "Write each amount with its day"),
        ("saffron-future", '{ "1404/07/02" = -1 }', "expiry 1, additional_margin"),
        ("silver-option", '{ "1404/07/02" = 5 }', "Only a future"),
    ],
)
def test_a_wrong_additional_margin_in_a_market_is_named(folder, play, product, written, cause):
    strikes = [1_700_000] * product.endswith("option")
    folder.month(product, 4, strikes=strikes, more=f"additional_margin = {written}")
    assert cause in refusal(play, 0)


def test_a_folder_names_a_future_by_its_month_though_its_symbol_has_the_day(folder, play):
    folder.month("gold-bar-future", 0)
    folder.trade(0, "GB01ME04", 135_000_000, 1, "A", "B")
    (folder.write() / "1404-07-01/figures.toml").write_text("gold-bar-future-1404-07 = 136_000_000")
    play(0)
    assert report.final_expiries()["gold-bar-future-1404-07"]["reference_price"] == 136_000_000


def test_the_risk_page_foresees_the_margin_of_an_option_on_a_future(options, play):
    options.trade(0, "SILME04", 1_800_000, 1, "C", "D")
    options.trade(0, "SLME04C170", 100_000, 1, "C", "D")
    options.month("silver-future", 4)
    options.month("silver-option", 4, strikes=[1_700_000])
    options.add(0, "prices", "CD1SIB0001", 1_800_000, 1)
    play(0)
    market = Market(Closing.latest())
    assert len(market.commodities) == 2  # an option moves with the future on its commodity
    shock = risk.shock(market.symbols[CALL], Decimal("1.1"))
    assert shock.required == (156_200_000 + 81_000_000) - (142_000_000 + 15_000_000)


def test_the_clock_takes_an_option_and_then_its_future_through_the_inbox(
    options, operator, approver, settings, tmp_path, monkeypatch
):
    settings.TAHVIL_INBOX, settings.TAHVIL_OUTGOING = tmp_path / "inbox", tmp_path / "outgoing"
    monkeypatch.setattr(arrivals, "_QUIET_SECONDS", 0)
    options.rows[1, "requests"].clear()
    SpecVersion.objects.update(exercise="automatic")
    market = open_market(options.write())
    Player(market, operator, approver, drain).begin()
    for source, day in zip(market.days, options.days, strict=True):
        inbox = shutil.copytree(source.path, settings.TAHVIL_INBOX / source.path.name)
        for kind in ("cash", "holdings", "prices"):
            if not (file := inbox / f"{kind}.csv").exists():
                file.write_text(
                    made_up.HEADINGS[kind] + "\n" + "طلا,720000,1\n" * (kind == "prices"), "utf-8"
                )
        (inbox / "ready").touch()
        with clock(f"{day} 18:00"):
            ticking.run()
            for delivery in steps.deliveries().filter(state=Delivery.State.CLOSED):
                steps.issue_notices(delivery, operator, delivery.preview_id)
            ticking.run()
            for proposal in Proposal.objects.filter(state="pending"):
                decisions.approve(proposal, approver)
            assert [str(why) for why, _, _ in ticking.stops()] == []
        if day == options.days[3]:
            now = report.day_figures()["clients"]["B"]
            assert (now["balance"], now["positions"]) == (balance_of_b(727_000), {FUTURE: -3})
    assert (len(report.final_expiries()), faults()) == (2, [])
