"""Options on futures, through days and expiries."""

import shutil
from datetime import timedelta
from decimal import Decimal

import pytest
from django.db import connection

from contracts.models import SpecVersion
from settlement.book import accounts, corrections, positions
from settlement.clock import arrivals, ticking
from settlement.day import covered, days, reopening
from settlement.day.risk import Market
from settlement.expiry import finality, requests, steps
from settlement.files.market import open_market
from settlement.intake import receiving
from settlement.models import Broker, Client, Closing, Delivery, Exercise, Upload
from settlement.replay import report
from settlement.replay.player import Player
from settlement.rules import risk
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.persian.dates import parse_moment
from tests.settlement.book import made_up
from tests.settlement.book.support import FUTURE, RICH, delivery_of, faults, quote
from tests.settlement.book.support import OPTION_ON_FUTURE as CALL
from tests.settlement.support import clock
from tests.support import drain, refusal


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
def test_a_new_result_takes_the_lots_and_their_marks_back(options, play, operator, approver, day):
    before = play(day)
    delivery = delivery_of("lotus-future-option")
    for asked in (3, 0, 3):
        decisions.approve(finality.propose_reversal(delivery, operator, "A wrong request"), approver)
        latest = delivery.requests.latest("submitted_at").submitted_at + timedelta(seconds=1)
        requests.enter(
            delivery, Client.objects.get(code="A").broker, operator, [("A", CALL, asked)], "Mended", latest
        )
        for _ in ("notices", "finality"):
            finality_again(play.player, operator, approver)
        now = report.day_figures()["clients"]
        if asked:
            assert now == before
        else:
            assert (now["B"]["balance"], now["B"]["positions"]) == (RICH + 45_000_000 - 54_000, {})
            assert now["A"]["positions"] == {FUTURE: -1}
        assert faults() == []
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


def test_the_day_of_exercise_closes_again_and_new_lots_follow_its_price(options, play, operator, approver):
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
    play.player.play_day(play.player.market.days[2])
    price = quote(FUTURE).price
    assert price != 725_000
    assert (report.day_figures()["clients"]["B"]["balance"], faults()) == (balance_of_b(price), [])


def test_audit_finds_lots_that_exercise_did_not_open(options, play):
    play(2)
    with connection.cursor() as cursor:
        cursor.execute(
            "DROP TRIGGER settlement_exercise_no_update"
            + " ON settlement_exercise" * (connection.vendor != "sqlite")
        )
    Exercise.objects.update(price=1)
    assert any("does not hold the futures positions" in fault for fault in faults())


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
            if day == options.days[0]:  # a person says once that nobody holds anything
                receiving.confirm(Upload.objects.get(kind="holdings"), operator)
                ticking.run()
            for delivery in steps.ensure_deliveries().filter(state=Delivery.State.CLOSED):
                steps.issue_notices(delivery, operator, delivery.preview_id)
            ticking.run()
            for proposal in Proposal.objects.filter(state="pending"):
                decisions.approve(proposal, approver)
            assert [str(why) for why, _, _ in ticking.stops()] == []
        if day == options.days[3]:
            now = report.day_figures()["clients"]["B"]
            assert (now["balance"], now["positions"]) == (balance_of_b(727_000), {FUTURE: -3})
    assert (len(report.final_expiries()), faults()) == (2, [])
