"""Comparing real closes with an old system's figures."""

import io
import json
import shutil

import pytest
from django.db import transaction
from django.urls import reverse
from python_calamine import CalamineWorkbook

from settlement.changeover import comparing
from settlement.changeover.evidence import Evidence
from settlement.clock import arrivals, ticking
from settlement.demo.walk import EXAMPLES
from settlement.files import descriptions
from settlement.files.market import open_market
from settlement.intake import receiving, sources
from settlement.models import Agreement, Client, Closing, Stop
from settlement.replay import report
from settlement.replay.player import Player
from tahvil.persian.dates import format_day, parse_day
from tests.settlement.book.support import BAR_CALL, COPPER, NEXT_COPPER, date
from tests.settlement.changeover.support import as_file, old_files, send_old
from tests.settlement.views.desk.support import file, signed_in, words
from tests.support import drain

RICH = [(client, 10**11) for client in "ABCW"]
PAGE = reverse("admin:changeover-day", args=["1403-07-01"])


def market_with_its_own_figures(name, path):
    """An example market, whose separately made results stand in for the old system's."""
    shutil.copytree(EXAMPLES / "markets" / name, path)
    days = json.loads((path / "expected.json").read_text("utf-8"))["days"]
    for day, figures in days.items():
        for kind, rows in old_files(figures).items():
            (path / day.replace("/", "-") / f"{kind}.csv").write_bytes(as_file(kind, rows))
    return days


def found(number):
    return {
        (one["what"], one["client"], one["symbol"]): (one["theirs"] - (one["ours"] or 0), one["cause"])
        for one in comparing.as_json(parse_day(date(number)))
    }


def test_a_replay_agrees_with_a_separate_implementation_and_still_does_days_later(
    tmp_path, operator, approver
):
    days = market_with_its_own_figures("small", tmp_path / "market")
    for _ in Player(open_market(tmp_path / "market"), operator, approver, drain).play():
        assert report.day_figures()["differences"] == []
    Agreement.objects.all().delete()
    comparing.run()  # each day's expiries are final by now, and later days have moved the balances
    assert [(format_day(one.agreement.day), one.differing) for one in Evidence().days] == [
        (day, 0) for day in days
    ]
    assert all(one.compared > 10 for one in Evidence().days)


def test_futures_that_an_exercise_opened_count_on_that_day(options, play, operator):
    for number in range(4):
        play(number)
        for kind, rows in old_files(report.day_figures()).items():
            send_old(operator, options.days[number], kind, rows)
    assert [(bool(one.compared), one.differing) for one in Evidence().days] == [(True, 0)] * 4


def test_one_wrong_price_of_a_future_is_one_cause_even_of_the_margins_two_days_later(house):
    house.list(COPPER, 30), house.list(NEXT_COPPER, 29)

    def days(wrong):
        for number in (1, 2, 3, 4):
            price = wrong if number == 2 else 2_000_000
            trades = [(COPPER, 2_000_000, 5, "A", "W"), (NEXT_COPPER, 2_000_000, 1, "B", "C")][
                : 2 * (number == 1)
            ]
            if number in (2, 3):  # a trade with oneself sets the price, and its fees are left out below
                trades = [(COPPER, price, 1, "D", "D")]
            house.day(number, *trades, **({"cash": RICH} if number == 1 else {}))
            figures = report.day_figures()
            figures["clients"].pop("D", None)
            yield figures

    with transaction.atomic():
        theirs = list(days(2_300_000))
        transaction.set_rollback(True)
    for number, (_, figures) in enumerate(zip(days(2_000_000), theirs, strict=True), 1):
        for kind, rows in old_files(figures).items():
            send_old(house.operator, date(number), kind, rows)
    assert found(1) == found(3) == {}
    assert found(2) == {
        ("price", None, COPPER): (300_000, COPPER),
        ("balance", "A", None): (150_000_000, COPPER),
        ("balance", "W", None): (-150_000_000, COPPER),
    }
    assert {key[1]: cause for key, (_, cause) in found(4).items()} == dict.fromkeys("ABCW", COPPER)
    assert [len(item.days) for item in Evidence().items] == [2]


@pytest.fixture
def day_one(house):
    """W wrote A 10 calls. The old system has them 1,000 dearer, and has 7 rials more for B."""
    house.list(BAR_CALL, 30)
    house.day(1, (BAR_CALL, 400_000, 10, "A", "W"), cash=RICH)
    send_old(house.operator, date(1), "old-prices", [(BAR_CALL, 401_000)])
    send_old(house.operator, date(1), "old-accounts", [("W", "", 12_810_000), ("B", 10**11 + 7, 0)])
    return house


def test_an_options_price_explains_its_writers_margin(day_one):
    assert found(1) == {
        ("price", None, BAR_CALL): (1000, BAR_CALL),
        ("required", "W", None): (10_000, BAR_CALL),
        ("balance", "B", None): (7, None),
    }
    assert Agreement.objects.get().unnamed == 2


def test_a_later_file_replaces_the_earlier_and_discarding_one_takes_it_back(day_one):
    mended = send_old(day_one.operator, date(1), "old-accounts", [("X", 5)])
    assert found(1).keys() == {("price", None, BAR_CALL), ("balance", "X", None)}
    receiving.discard(mended, day_one.operator)
    drain()
    assert found(1).keys() == {("price", None, BAR_CALL)}


@pytest.mark.parametrize(
    ("kind", "data", "said"),
    [
        ("old-accounts", b"client\nA\n", "nothing to compare"),
        ("old-accounts", b"client,balance\nA,1\nA,2\n", "A"),
        ("old-positions", b"client,symbol,position\nA,GBME03C400,many\n", "many"),
    ],
)
def test_a_bad_file_is_refused_and_holds_up_no_close(house, kind, data, said):
    house.list(BAR_CALL, 30)
    refused = send_old(house.operator, date(1), kind, data)
    assert refused.state == "refused"
    assert said in words(signed_in(house.operator).get(PAGE))
    assert house.day(1, (BAR_CALL, 400_000, 10, "A", "W"), cash=RICH)


def test_a_code_that_lost_its_zeros_is_its_client(day_one):
    Client.objects.create(code="0042", broker=Client.objects.first().broker, name="zeros")
    send_old(day_one.operator, date(1), "old-accounts", [("42", 5)])
    assert ("balance", "0042", None) in found(1)


def test_staff_send_files_accept_a_cause_and_download_the_evidence(day_one, auditor):
    staff = signed_in(day_one.operator)
    positions = file(as_file("old-positions", [("A", BAR_CALL, 10), ("W", BAR_CALL, -10)]))
    staff.post(PAGE, {"upload": "", "kind": "old-positions", "file": positions})
    drain()
    page = staff.get(PAGE)
    assert [item.cause.count for item in page.context["items"]] == [2, 1]
    assert "All 2 agree" in words(page)
    key = page.context["items"][0].cause.key
    assert len(staff.get(PAGE, {"cause": key}).context["rows"]) == 2
    assert len(staff.get(PAGE, {"q": "B"}).context["rows"]) == 2  # the client, and the symbol's price

    assert signed_in(auditor).post(PAGE, {"accept": key, "reason": "x"}).status_code == 403
    assert "Give a reason" in words(staff.post(PAGE, {"accept": key, "reason": " "}, follow=True))
    staff.post(PAGE, {"accept": key, "reason": "=their typo"})
    book = CalamineWorkbook.from_filelike(
        io.BytesIO(staff.get(reverse("admin:changeover") + "?xlsx").content)
    )
    sheets = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    assert [row[5] for row in sheets["Causes"][1:]] == ["=their typo", ""]
    assert [row[6] for row in sheets["Differences"][1:]] == [1000, 10_000, 7]
    assert len(sheets["Files compared"]) == 4

    send_old(day_one.operator, date(1), "old-prices", [(BAR_CALL, 402_000)])
    assert not any(item.acceptance for item in Evidence().items)  # another wrong price is another matter


def test_the_inbox_takes_them_through_a_source_even_after_the_close(day_one, settings, tmp_path, monkeypatch):
    monkeypatch.setattr(arrivals, "_QUIET_SECONDS", 0)
    settings.TAHVIL_INBOX = tmp_path
    (folder := tmp_path / "1403-07-01").mkdir()
    described = {
        "name": "old",
        "kind": "old-prices",
        "files": "PX_*.txt",
        "columns": {"symbol": "Sym", "close": "Px"},
    }
    sources.install([descriptions.parse(described)])
    (folder / "old-positions.csv").write_bytes(as_file("old-positions", [("A", BAR_CALL, 10)]))
    for price in (403_000, 400_000):
        (folder / "PX_1.txt").write_text(f"Sym,Px\n{BAR_CALL},{price}\n")
        ticking.run()
        assert found(1).get(("price", None, BAR_CALL)) == ((3000, BAR_CALL) if price > 400_000 else None)
    assert found(1)["position", "W", BAR_CALL] == (10, BAR_CALL)
    assert not Stop.objects.exists()
    assert Closing.objects.count() == 1
