"""A file far from what is known waits for a person, and one that cannot be told is asked about."""

import shutil
from fractions import Fraction

import pytest
from django.urls import reverse

from settlement.book import balances
from settlement.day import closing, days
from settlement.demo.walk import EXAMPLES
from settlement.expiry.rehearsal import rehearse
from settlement.files import doubts
from settlement.files.market import open_market
from settlement.intake import questions, receiving
from settlement.models import Broker, CashRow, LayoutAnswer, LotRow, Upload
from settlement.replay.player import Player
from tahvil.message import Message
from tahvil.trail.models import Record
from tests.settlement.support import broker_user
from tests.support import drain, refusal
from tests.tahvil.saving import text, xlsx

KNOWN = {"A": 540_000_000, "B": 300_000_000, "C": 90_000_000, "D": 7_000_000, "E": 0}
WHEN = "1402/06/20 10:30:00"
HEAD = ["client", "balance", "blocked_margin"]
RIALS = [["A", 540_000_000, 0], ["B", 300_000_000, 0], ["E", 320_000_000, 60_000_000]]
TOMANS = [[client, a // 10, b // 10] for client, a, b in RIALS]


def doubted(**filed):
    values = {"client": list(filed), "balance": list(filed.values())}
    return "".join(str(it.message) for it in doubts.find("cash", values, doubts.Expected({"balance": KNOWN})))


@pytest.mark.parametrize(
    ("filed", "expected"),
    [
        (
            {"A": 51_000_000, "B": 33_000_000, "C": 9_100_000, "D": 7_000_000},
            "3 of 4 rows, “موجودی” is about 1/10 of",
        ),
        (
            {"A": 540, "B": 300},
            "is about 1/1,000,000 of the known figure: A has 540 in the file, and 540,000,000",
        ),
        ({"A": 5_400_000_000, "B": 3_100_000_000, "C": 800_000_000}, "is about 10 times"),
        ({"A": -540_000_000, "B": -300_000_000}, "has the opposite sign"),
        ({"A": 1_080_000_000, "B": 600_000_000, "C": 180_000_000}, "is about 2 times"),
    ],
)
def test_most_figures_off_by_one_factor_are_doubted(filed, expected):
    assert expected in doubted(**filed)


@pytest.mark.parametrize(
    "filed",
    [
        {},
        {"A": 5_400_000_000},
        {**KNOWN, "D": 7_000_000_000, "E": 5, "F": 1},
        {"A": 0, "B": 0, "C": 0},
        {"A": 5_000_000_000, "B": 3_300_000_000},
        {"A": 54_000_000, "B": 3_000_000_000, "C": 90_000, "D": 7_000_000},
    ],
)
def test_partial_files_and_single_changes_are_not(filed):
    assert not doubted(**filed)


def test_one_far_price_among_many_is_doubted():
    usual = doubts.Expected(prices={"F": doubts.Range.around([100], Fraction(3, 2), Message("yesterday"))})
    assert not doubts.find("trades", {"symbol": "FFG", "price": [70, 140, 1]}, usual)
    (doubt,) = doubts.find("trades", {"symbol": "FFF", "price": [99, 1000, 101]}, usual)
    assert doubt.pairs == [("F", 1000, 100)]


@pytest.fixture
def expiry(walk, client, operator, english):
    client.force_login(operator)
    return walk("coin-small").open().file_first_day()


def send(kind, data, user, **target):
    upload = receiving.receive(
        kind, data if isinstance(data, bytes) else text(data).encode(), "f.csv", user, **target
    )
    drain()
    upload.refresh_from_db()
    return upload


def page(upload):
    return reverse("admin:settlement_upload_change", args=[upload.pk])


def test_a_doubted_file_counts_only_once_a_person_has_seen_both_figures(expiry, client, operator, auditor):
    upload = send("cash", [HEAD, *TOMANS], operator, delivery=expiry.delivery)
    assert (upload.state, balances.cash()["A"]) == ("pending", 540_000_000)
    assert "await confirmation: f.csv" in refusal(expiry.close)
    assert all(figure in client.get(page(upload)).text for figure in ("54,000,000", "540,000,000", "1/10"))
    today = client.get("/admin/").text
    assert ("f.csv are far from" in today, "must be confirmed or discarded" in today) == (True, False)
    client.force_login(auditor)
    assert client.post(page(upload), {"confirm": ""}).status_code == 403
    client.force_login(operator)
    client.post(page(upload), {"confirm": ""})
    client.post(page(upload), {"confirm": ""})
    drain()
    upload.refresh_from_db()
    assert (upload.state, balances.cash()["A"]) == ("accepted", 54_000_000)
    assert Record.objects.filter(action="Confirmed a doubted file").count() == 1


def test_a_price_is_checked_against_the_strikes_and_a_right_file_drops_a_doubted_one(expiry, operator):
    def prices(close):
        rows = [["asset", "close", "volume"], ["سکه0312پ01", close, 1000]]
        return send("prices", rows, operator, delivery=expiry.delivery)

    wrong = prices(288_000)
    assert questions.of(wrong).doubts[0]["pairs"] == [["سکه0312پ01", 288_000, 2_800_000]]
    assert prices(2_880_000).state == "accepted"
    assert "does not await" in refusal(receiving.confirm, wrong, operator)


def test_a_day_s_files_are_checked_against_the_last_close(operator, approver):
    market = open_market(EXAMPLES / "markets/small")
    next(Player(market, operator, approver, drain).play())
    day = days.open_day(market.days[1].day, operator)
    trade = ["T1", "1403/07/02 11:00:00", "GBME03C400"]
    head = ["trade", "traded_at", "symbol", "price", "quantity", "buyer", "seller"]
    held = send("trades", [head, [*trade, 4_000_000, 1, "A", "C"]], operator, day=day)
    assert questions.of(held).doubts[0]["pairs"] == [["GBME03C400", 4_000_000, 400_000]]
    assert "f.csv are far from" in refusal(closing.start, day, operator, confirmed=True)
    noted = send("trades", [head, [*trade, 4_000_000, 1, "A", "C"]], operator, day=day, confirmed=True)
    assert (noted.state, len(noted.notes)) == ("accepted", 1)
    assert (
        send("trades", [head, ["T2", *trade[1:], 700_000, 1, "A", "C"]], operator, day=day).state
        == "accepted"
    )
    prices = [["asset", "close", "volume"], ["CD1GOB0001", 8_000_000, 5]]
    wrong = send("prices", prices, operator, day=day)
    assert "far from its price of 1403/07/01" in str(
        Message.from_json(questions.of(wrong).doubts[0]["message"])
    )
    send("prices", [prices[0], ["CD1GOB0001", 4_400_000, 5]], operator, day=day)
    assert Upload.objects.get(pk=wrong.pk).state == "discarded"


def test_a_rehearsal_only_notes_its_doubts(catalogue, tmp_path):
    folder = shutil.copytree(EXAMPLES / "coin-small", tmp_path / "expiry")
    (folder / "prices.csv").write_text(
        "asset,close,volume\nسکه0312پ01,288000,1000\nسکه0211پ02,289500,9\n", "utf-8"
    )
    (folder / "cash-2.csv").write_text(text([HEAD, *TOMANS]))
    notes = "\n".join(map(str, rehearse(folder).notes))
    assert (
        "prices.csv: The price of سکه0211پ02 is 289,500 in the file, far from what the strikes imply" in notes
    )
    assert "cash-2.csv: In 3 of 3 rows" in notes


def answer(client, address, **choices):
    response = client.post(address, {"answer": "", **choices})
    drain()
    return response


def test_the_sender_says_which_column_is_which_and_it_is_remembered(expiry, client, operator):
    bank = [["مانده‌های تومانی"], ["حساب", "<b>مبلغ</b>", "سایر"], *TOMANS]
    refused = send("cash", bank, operator, delivery=expiry.delivery)
    shown = client.get(page(refused)).text
    assert all(
        part in shown for part in ("say how to read it", "&lt;b&gt;مبلغ", "54000000", "مانده‌های تومانی")
    )
    columns = {"column0": "client", "column1": "balance", "column2": "blocked_margin"}
    assert "more than one column" in answer(client, page(refused), **columns | {"column2": "balance"}).text
    assert "cannot be in that unit" in answer(client, page(refused), **columns, unit0="10").text
    again = answer(client, page(refused), **columns, unit1="10", unit2="10")
    answer(client, page(refused), **columns)
    taken = Upload.objects.first()
    assert (again.url, taken.state, taken.taken_at) == (page(taken), "accepted", refused.received_at)
    stored = CashRow.objects.filter(upload=taken).values_list("client", "balance", "blocked_margin")
    assert sorted(map(list, stored)) == RIALS

    later = send("cash", bank[:3], operator, for_market=True)
    assert (later.state, later.totals["balance"]) == ("accepted", 540_000_000)
    for other in (
        [["مانده‌ها به ریال"], *bank[1:]],
        bank[1:],
        [bank[0], ["حساب", "سایر", "<b>مبلغ</b>"], *TOMANS],
    ):
        assert send("cash", other, operator, for_market=True).state == "refused"
    assert "Forget those answers" in client.get(page(later)).text
    client.post(page(later), {"forget": ""})
    assert send("cash", bank, operator, for_market=True).state == "refused"


def test_a_broker_answers_for_itself_alone(expiry, client, operator):
    broker, other = Broker.objects.filter(code__in=["001", "002"])
    head = ["مشتری", "symbol", "side", "quantity", "روز", "لحظه"]
    lots = [[code, "GCAB02C27000", "long", 2, "1402/06/20", "10:30:00"] for code in "AB"]
    user = broker_user(broker.code)
    refused = send(
        "positions", xlsx([head, lots[0]], [lots[1]]), user, delivery=expiry.delivery, broker=broker
    )
    assert "say how to read it" not in client.get(page(refused)).text
    client.force_login(user)
    address = reverse("desk-upload", args=[refused.pk])
    names = ("client", "symbol", "side", "quantity", "opened_at", "opened_at")
    columns = {f"column{place}": name for place, name in enumerate(names)}
    assert answer(client, address, **columns).context["layout"].errors.keys() == {"pages"}
    answer(client, address, **columns, pages="yes")
    stored = LotRow.objects.filter(upload=Upload.objects.first()).order_by("client")
    assert [(lot.client, f"{lot.opened_at:%H:%M}") for lot in stored] == [("A", "07:00"), ("B", "07:00")]
    assert LayoutAnswer.objects.get().broker == broker
    assert not questions.answers_for(Upload(kind="positions", broker=other))


def test_a_file_with_no_money_is_asked_for_a_unit_only_if_it_names_one(expiry, client, operator):
    broker = Broker.objects.get(code="001")
    client.force_login(user := broker_user(broker.code))
    for heading, asked in (("مقدار", False), ("تعداد (هزار)", True)):
        table = [["client", "symbol", "side", heading, "opened_at"], ["A", "GCAB02C27000", "long", 2, WHEN]]
        refused = send("positions", table, user, delivery=expiry.delivery, broker=broker)
        assert client.get(reverse("desk-upload", args=[refused.pk])).context["layout"].has_units == asked


def test_a_wrong_cell_is_no_question(expiry, client, operator):
    refused = send("cash", [HEAD, ["A", "x", 0]], operator, delivery=expiry.delivery)
    assert (refused.state, "say how to read it" in client.get(page(refused)).text) == ("refused", False)
