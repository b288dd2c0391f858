"""The inbox and the clock."""

import hashlib
import sys
from datetime import timedelta
from unittest import mock

import pytest
from django.utils import timezone

from contracts.models import Announcement, SpecVersion, VatRate
from settlement.book import balances, confirmations, dates, switches
from settlement.clock import arrivals, ticking
from settlement.day import closing
from settlement.demo.trading import GOLD
from settlement.expiry import steps
from settlement.intake import receiving
from settlement.management.commands.status import status
from settlement.models import Arrival, Batch, Closing, Delivery, RequestRow, Upload
from tahvil.approvals.models import Proposal
from tahvil.backup import hold
from tahvil.persian.dates import format_day, format_moment, parse_moment
from tahvil.trail.models import Record
from tests.settlement.book.support import BAR_CALL, COIN, COIN_CALL, COPPER, date, fresh, has, outcomes
from tests.settlement.support import clock
from tests.support import refusal

TRADES = "trade,traded_at,symbol,price,quantity,buyer,seller\n"
FIRST = {
    "trades": f"{TRADES}1,1403/07/01 10:30,{BAR_CALL},400000,10,A,W\n",
    "cash": "client,balance\nA,1000000000\nW,1000000000\n",
    "holdings": f"client,asset,quantity\nW,{GOLD},10\n",
}


@pytest.fixture
def drop(house, settings, tmp_path, monkeypatch):
    """`drop(1, cash="…")` puts files in that day's folder, and runs the clock that evening."""
    settings.TAHVIL_INBOX, settings.TAHVIL_OUTGOING = tmp_path / "inbox", tmp_path / "outgoing"
    monkeypatch.setattr(arrivals, "_QUIET_SECONDS", 0)

    def put(number, ready="", at="18:00", **files):
        folder = settings.TAHVIL_INBOX / date(number).replace("/", "-")
        folder.mkdir(parents=True, exist_ok=True)
        usual = (
            {}
            if ready is None or (folder / "ready").exists()
            else {"trades": TRADES, "prices": f"asset,close,volume\n{GOLD},4400000,1\n"}
        )
        for name, text in (usual | files).items():
            (folder / (name if "." in name else f"{name}.csv")).write_text(text)
        if ready is not None and not (folder / "ready").exists():
            (folder / "ready").write_text(ready)
        with clock(f"{date(number)} {at}"):
            ticking.run()
            return [str(what) for what, _, _ in ticking.stops()]

    return put


def closed():
    return dates.last_closed() and format_day(dates.last_closed())


def test_an_ordinary_day_takes_no_action_and_an_expiry_two(house, drop, settings):
    delivery = house.list(BAR_CALL, 2)
    Delivery.objects.update(state="listed")
    assert (drop(1, **FIRST), closed(), fresh(delivery).state) == ([], date(1), "open")
    assert Announcement.objects.filter(expiry=delivery.expiry, kind="delivery").count() == 1
    drop(
        2,
        ready=None,
        at="17:10",
        requests=f"client,symbol,quantity,submitted_at\nA,{BAR_CALL},10,1403/07/02 09:00\n",
    )
    assert (closed(), format_moment(RequestRow.objects.get().submitted_at)[:10]) == (date(1), date(2))
    assert RequestRow.objects.get().submitted_at == parse_moment(f"{date(2)} 17:10")
    statements = {"cash": "client,balance\n", "holdings": FIRST["holdings"]}
    assert drop(2, **statements) == []
    with clock(f"{date(2)} 18:30"):
        steps.issue_notices(delivery, house.operator, fresh(delivery).preview_id)
    drop(3, **statements)
    proposal = Proposal.objects.get()
    assert (proposal.proposed_by, proposal.state) == (house.operator, "pending")
    house.approve(proposal)
    drop(3)
    assert outcomes(delivery) == {"delivered": 10}
    written = {path.name for path in settings.TAHVIL_OUTGOING.rglob("*.*")}
    to = ("banks", "banks", "depository", "banks", "depository")  # the first day, the notices, the delivery
    assert written == {f"1403-60-{place}-{name}.csv" for place, name in enumerate(to, 1)}
    assert {"Closed the day", "Closed intake", "Prepared the proposal"} <= set(
        Record.objects.filter(actor="(clock)").values_list("action", flat=True)
    )
    before = Record.objects.count()
    drop(3)
    assert Record.objects.count() == before


def on_today(client, user, at):
    client.force_login(user)
    with clock(at):
        return client.get("/admin/").text


def test_a_doubted_file_stops_the_day_and_shows_on_today(house, drop, client, english):
    house.list(BAR_CALL, 9)
    drop(1, **FIRST)
    stops = drop(2, prices=f"asset,close,volume\n{GOLD},440000,1\n")
    assert (stops, closed()) == (
        ["1403-07-02/prices.csv: This file waits for a person to look at it."],
        date(1),
    )
    assert "440,000 in the file, far from its price" in on_today(client, house.operator, f"{date(2)} 18:05")
    with clock(f"{date(2)} 18:10"):
        receiving.confirm(Upload.objects.get(state="pending"), house.operator)
    assert (drop(2, at="18:15"), closed()) == ([], date(2))


def test_a_doubted_statement_between_closes_stops_the_next_close(house, drop, client, english):
    house.list(BAR_CALL, 9)
    drop(1, **FIRST)
    with clock(f"{date(2)} 10:00"):
        tomans = "".join(f"{code},{rials // 10}\n" for code, rials in balances.cash().items())
        file = receiving.receive(
            "cash", f"client,balance\n{tomans}".encode(), "bank.csv", house.operator, for_market=True
        )
    [stop] = drop(2)
    assert ("bank.csv are far from what is known" in stop, closed()) == (True, date(1))
    assert "bank.csv are far" in on_today(client, house.operator, f"{date(2)} 18:05")
    receiving.discard(file, house.operator)
    assert (drop(2, at="18:15"), closed()) == ([], date(2))


def test_nobody_is_judged_while_a_doubted_statement_waits(house, drop):
    delivery = house.list(BAR_CALL, 2)
    drop(1, **FIRST)
    drop(2, ready=None, at="17:10", requests=f"client,symbol,quantity\nA,{BAR_CALL},10\n")
    drop(2, cash="client,balance\n", holdings=FIRST["holdings"])
    judged = fresh(delivery).preview_id
    with clock(f"{date(2)} 18:05"):  # a deposit, which calls for a new judging, and then the same in tomans
        for name, scale in (("deposit.csv", 1), ("bank.csv", 10)):
            cash = f"client,balance\nA,{2_000_000_000 // scale}\nW,{balances.cash()['W'] // scale}\n"
            file = receiving.receive("cash", cash.encode(), name, house.operator, for_market=True)
    assert drop(2, at="18:10") == ["bank.csv: This file waits for a person to look at it."]
    assert fresh(delivery).preview_id == judged
    receiving.discard(file, house.operator)
    assert drop(2, at="18:15") == []
    assert fresh(delivery).preview_id > judged


def test_a_refused_file_stops_the_day_until_it_is_mended(house, drop):
    house.list(BAR_CALL, 9)
    [stop] = drop(1, **FIRST | {"cash": "client,balance\nZ,5\n"})
    assert (stop.partition(" is not known")[0], closed()) == ("1403-07-01/cash.csv, row 2: Client “Z”", None)
    assert waiting(f"{date(1)} 18:05", "file", "stop") == [f"A file of {date(1)} was refused. ({stop})"]
    assert (drop(1, cash=FIRST["cash"], trades=FIRST["trades"].replace(",10,", ",7,")), closed()) == (
        [],
        date(1),
    )
    assert has("A").positions[0].position == 7


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"covers.csv.part": "client"}, "half written"),
        ({"ready": f"{hashlib.sha256(b'whole').hexdigest()}  cash.csv\n"}, "not what `ready` lists"),
        ({"cash.txt": "client,balance\n"}, "Keep one"),
        ({"csah": "client,balance\n"}, "no kind of file has its name"),
        ({"prices": "asset,close,volume\n"}, "no price for CD1GOB0001"),
    ],
)
def test_the_day_waits_for_a_person(house, drop, files, cause):
    house.list(BAR_CALL, 9)
    [stop] = drop(1, **FIRST | files)
    assert (cause in stop, closed()) == (True, None)


def test_what_lies_in_the_wrong_place_is_told_of_and_holds_up_nothing(house, drop, settings):
    house.list(BAR_CALL, 9)
    (settings.TAHVIL_INBOX / "1403-07-32").mkdir(parents=True)
    (settings.TAHVIL_INBOX / "trades.csv").write_text(TRADES)
    assert drop(1, **FIRST) == [
        "trades.csv: This file is not read here. Put it in its day's folder.",
        "1403-07-32: This folder's name is not a date.",
    ]
    assert closed() == date(1)


def test_a_missing_final_price_waits_and_comes_in_figures_toml(house, drop):
    house.list(COPPER, 1)
    assert "final price" in drop(1, trades=f"{TRADES}1,1403/07/01 10:30,{COPPER},6000000,1,A,W\n")[0]
    drop(1, at="18:05", **{"figures.toml": "copper-future-1403-07 = 6_100_000"})
    assert Closing.latest().quotes.get().price == 6_100_000


def test_after_the_close_a_later_statement_is_posted_and_any_other_file_is_told_of(house, drop):
    house.list(BAR_CALL, 9)
    drop(1, **FIRST)
    [stop] = drop(1, at="19:30", **{"cash-1900.csv": "client,balance\nA,5\n", "trades-2.csv": TRADES + " "})
    assert (has("A").balance, "trades-2.csv: This file came after" in stop) == (5, True)


def test_a_day_that_staff_reopen_is_theirs_to_close(house, drop):
    switches.turn(switches.INSTRUCTIONS, False, house.operator)
    house.list(BAR_CALL, 9)
    drop(1, **FIRST)
    closing.reopen(Closing.latest().day, house.operator, "a wrong file")
    reopened = f"{date(1)} was reopened, and waits to be closed again."
    assert (drop(1), closed(), Upload.objects.count()) == ([reopened], None, 4)


def test_confirmations_come_back_through_the_inbox(house, drop, settings):
    confirmations.switch(True, house.operator)
    house.list(BAR_CALL, 9)
    drop(1, **FIRST)
    assert "gone out" in refusal(closing.reopen, Closing.latest().day, house.operator, "alone")
    (returned := settings.TAHVIL_INBOX / "confirmations").mkdir()
    (returned / "1403-60-1-banks.csv").write_text("failed\n1\n")
    (returned / "1403-60-9-banks.csv").write_text("failed\n")
    assert "No batch has the number" in drop(1)[0]
    assert [(one.number, bool(one.confirmed_at), bool(one.sent_at)) for one in Batch.objects.all()] == [
        ("1403/60/2", False, True),
        ("1403/60/1", True, True),
    ]


def test_a_step_that_is_killed_leaves_nothing_and_is_done_once_later(house, drop, monkeypatch):
    house.list(BAR_CALL, 9)
    with monkeypatch.context() as patch:
        patch.setattr(
            Arrival,
            "save",
            lambda row, **how: sys.exit() if "update_fields" in how else super(Arrival, row).save(**how),
        )
        with pytest.raises(SystemExit):
            drop(1, **FIRST)
    assert not Upload.objects.exists()
    assert (drop(1), closed(), Upload.objects.count()) == ([], date(1), 4)


def test_nothing_runs_while_a_step_is_off_or_after_a_restore(house, drop):
    house.list(BAR_CALL, 9)
    switches.turn(switches.DAYS, False, house.operator)
    assert (drop(1, **FIRST), closed(), Upload.objects.count()) == ([], None, 4)
    switches.turn(switches.DAYS, True, house.operator)
    hold.begin(parse_moment("1403/07/01 08:00"))
    assert (drop(1), closed()) == ([], None)
    assert waiting(f"{date(1)} 18:05", "restore") == ["On hold until staff have reconciled a restore."]


def waiting(at, *kinds):
    with clock(at):
        return [one["what"] for one in status()["waiting"] if one["kind"] in kinds]


def test_today_tells_files_that_wait_for_ready_from_files_that_have_not_come(house, drop):
    house.list(BAR_CALL, 9)
    drop(1, **FIRST)
    drop(2, ready=None, trades=TRADES)
    with clock(f"{date(2)} 18:30"):
        details = {one["what"]: one["detail"] for one in status()["timeline"]}
    assert details["File: Trades"] == "In the inbox, and not taken yet"
    assert details["File: Cash balances"] == "Not come yet"
    assert waiting(f"{date(3)} 08:00", "day") == [
        f"{date(2)} is not closed. (Its folder in the inbox has no file named `ready` yet.)"
    ]


def test_today_says_so_when_a_whole_day_lies_unseen(house, drop, settings):
    def stalled(minutes):
        later = timezone.now() + timedelta(minutes=minutes)
        with mock.patch("django.utils.timezone.now", return_value=later):
            return [one["overdue"] for one in status()["waiting"] if one["kind"] == "clock"]

    house.list(BAR_CALL, 9)
    drop(1, **FIRST)
    (folder := settings.TAHVIL_INBOX / "1403-07-02").mkdir()
    (folder / "ready").touch()
    assert (stalled(1), stalled(20)) == ([], [True])
    ticking.run()
    assert stalled(20) == []


def test_today_leaves_the_clock_its_step_after_a_late_close(house, drop):
    house.list(BAR_CALL, 2)
    drop(1, **FIRST)
    with mock.patch.object(ticking, "STEPS", [one for one in ticking.STEPS if one[0]]):  # not yet judging
        drop(2, at="20:00")
    assert waiting(f"{date(2)} 20:01", "expiry") == []
    assert "The deadline for requests has passed" in waiting(f"{date(2)} 20:20", "expiry")[0]


def test_one_days_notices_are_offered_in_the_order_of_the_rules(house, drop, client):
    bar, coin = house.list(BAR_CALL, 2), house.list(COIN_CALL, 2)
    prices = f"asset,close,volume\n{GOLD},4400000,1\n{COIN},4400000,1\n"
    trades = f"{FIRST['trades']}2,1403/07/01 10:30,{COIN_CALL},40000000,1,A,W\n"
    drop(1, **FIRST | {"prices": prices, "trades": trades})
    drop(2, prices=prices)
    first, second = waiting(f"{date(2)} 18:05", "expiry")
    assert first.startswith("Gold coin option")
    assert "The rules judge Gold coin option, Mehr 1403 first" in second
    with clock(f"{date(2)} 18:05"):
        client.force_login(house.operator)
        assert "The rules judge" in client.get(bar.get_absolute_url()).text
        steps.issue_notices(coin, house.operator, fresh(coin).preview_id, "no statement came")
    drop(2, at="18:10")
    [left] = waiting(f"{date(2)} 18:15", "expiry")
    assert "its notices wait to be released. (No cash statement has been taken" in left


def test_assumed_figures_are_asked_for_before_they_hold_an_expiry_up(house, drop):
    def to_confirm():
        with clock(f"{date(1)} 08:00"):
            return [not one["done"] for one in status()["checklist"] if "assumed" in one["what"]]

    house.list(BAR_CALL, "1403/07/28")
    house.list(COPPER, "1403/07/28")
    assert to_confirm() == [False]
    VatRate.objects.update(assumed=True)
    assert to_confirm() == [True]
    SpecVersion.objects.filter(product__code="gold-bar-option").update(assumed=["margin_a"])
    Delivery.objects.update(state="listed")
    assert waiting(f"{date(7)} 08:00", "figures") == []  # the checklist asks
    drop(1, **FIRST)
    assert waiting(f"{date(2)} 08:00", "figures") == []
    spec, vat = waiting(f"{date(7)} 08:00", "figures")
    assert spec.startswith("Gold bar option: 1 assumed figure of the spec is not confirmed.")
    assert vat.startswith("The VAT rate in force from")
