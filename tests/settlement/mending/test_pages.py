"""Staff start each act from the thing that is wrong, and the approver sees its effect on each client."""

import re

import pytest

from settlement.book import confirmations, instructions
from settlement.day import closing, reopening
from settlement.demo.trading import GOLD
from settlement.models import Break, Closing, Correction, Upload
from tahvil.approvals.models import Proposal
from tests.settlement.book.support import BAR_CALL, COPPER, RICH, date, fresh, has, outcomes, quote
from tests.settlement.support import client_user
from tests.support import drain

CASH = [(code, RICH) for code in "ABCW"]


@pytest.fixture
def staff(house, client):
    """Follows links and sends forms as the operator, and approves as the approver."""

    class Staff:
        def link(self, page, words):
            client.force_login(house.operator)
            found = re.search(rf'<a [^>]*href="([^"]+)"[^>]*>{words}</a>', client.get(page).text)
            return found[1].replace("&amp;", "&")

        def send(self, page, **form):
            client.force_login(house.operator)
            return client.post(page, form)

        def approve(self, sent):
            """Returns the page before and after."""
            assert sent.status_code == 302
            client.force_login(house.approver)
            proposal = Proposal.objects.get(state="pending")
            before = client.get(page := proposal.get_absolute_url()).text
            seen = re.search(r'name="seen" value="(\w*)"', before)
            client.post(page, {"approve": "", "seen": seen[1] if seen else ""})
            assert fresh(proposal).state == "approved"
            drain()
            return before, client.get(page).text

    return Staff()


@pytest.fixture
def traded(house):
    house.list(COPPER, 9)
    return house.day(1, (COPPER, 6_000_000, 10, "A", "W"), cash=CASH)


def test_a_trade_is_corrected_from_the_list_and_its_page_still_shows_what_changed(traded, staff, client):
    form = staff.link("/admin/settlement/traderow/", "Correct it")
    assert "6,000,000" in client.get(form).text
    named = {"number": "1", "day": date(1), "symbol": COPPER, "reason": "It was for four"}
    sent = staff.send(form, quantity="4", **named)
    assert "awaits approval" in staff.send(form, quantity="4", **named).text
    for page in (*staff.approve(sent), client.get(Correction.objects.first().get_absolute_url()).text):
        assert re.search(r"<s[^>]*>10</s> <b>4</b>", re.sub(r"</?bdi[^>]*>|[\u2066-\u2069]", "", page))
    assert "Corrected" in client.get("/admin/settlement/traderow/").text


def test_a_price_that_is_ten_times_too_high_is_doubted_once(traded, staff):
    form, named = "/admin/settlement/correction/new/", {"number": "1", "reason": "A wrong price"}
    doubted = staff.send(form, price="60000000", **named).text
    assert ("is far from" in doubted, Correction.objects.count()) == (True, 0)
    sure = re.search(r'name="sure" value="([^"]+)"', doubted)[1]
    assert "is far from" in staff.send(form, price="600000000", sure=sure, **named).text
    assert "is far from" in staff.approve(staff.send(form, price="60000000", sure=sure, **named))[0]


def test_a_reference_price_far_from_the_close_is_doubted(house, staff):
    delivery = house.list(BAR_CALL, 1)
    house.day(1, (BAR_CALL, 400_000, 10, "A", "W"), cash=CASH)
    typed = {"step": "price", "price_reason": "No volume"}
    assert (
        "which is 4,400,000"
        in staff.send(delivery.get_absolute_url(), entered_price="44000000", **typed).text
    )
    assert fresh(delivery).entered_price is None
    staff.send(delivery.get_absolute_url(), entered_price="4450000", **typed)
    assert fresh(delivery).entered_price == 4_450_000


def test_a_missing_trade_is_added(traded, staff):
    trade = {"symbol": COPPER, "price": "5990000", "quantity": "2", "buyer": "B", "seller": "C"}
    form = staff.link("/admin/settlement/traderow/", "Add a missing trade")
    assert (
        "has a trade 1 already"
        in staff.send(form, trade="1", traded_at=f"{date(1)} 11:00", reason="x", **trade).text
    )
    staff.approve(staff.send(form, trade="7", traded_at=f"{date(1)} 11:00", reason="It was lost", **trade))
    assert (has("B").balance - RICH, has("B").positions[0].position) == (2_000_000 - 718_800, 2)


def test_the_last_close_is_repriced_from_its_price(traded, staff):
    form = staff.link(traded.day.get_absolute_url(), "Reprice")
    sent = staff.send(form, day=date(1), symbol=COPPER, price="5900000", reason="One odd lot")
    for page in staff.approve(sent):
        assert "100,000,000" in page
    assert (quote(COPPER).price, quote(COPPER).source, traded.quotes.get().price) == (
        5_900_000,
        "entered",
        6_000_000,
    )


def test_a_price_is_set_before_the_close_which_waits_for_it(traded, house, staff):
    day = house.load(2, (COPPER, 6_300_000, 1, "B", "C"))
    form = staff.link(day.get_absolute_url(), "Set the price of a symbol that has traded")
    sent = staff.send(form, day=date(2), symbol=COPPER, price="5700000", reason="One odd lot")
    assert "awaits approval" in str(closing.doubts(day, whole=True)[0])
    for page in staff.approve(sent):
        assert "600,000,000" in page
    staff.send(day.get_absolute_url(), remove_figure=day.figures.get(kind="set_close").pk)  # not by one alone
    assert house.close(day).accounts.get(client="A").mark == -300_000_000


def test_an_adjustment_is_proposed_from_a_balance(traded, staff):
    form = staff.link("/admin/settlement/balance/", "Propose an adjustment")
    sides = {
        "giver": "exchange",
        "receiver": "client",
        "asset": "IRR",
        "amount": "1200000",
        "reason": "A fee returned",
    }
    assert "is not known" in staff.send(form, receiver_code="Z", **sides).text
    before = has("A").balance
    staff.approve(staff.send(form, receiver_code="A", **sides))
    assert has("A").balance == before + 1_200_000


def test_a_break_is_listed_with_its_bank_and_explained(house, staff, client):
    house.list(COPPER, 9)
    house.day(1, (COPPER, 6_000_000, 10, "A", "W"), cash=[("A", RICH, 0, RICH, 0), ("W", RICH, 0, RICH, 0)])
    house.send(None, "cash", [("A", RICH, 0, 0, 0)])
    client.force_login(house.operator)
    assert "Statements differ from the book" in client.get("/admin/").text
    assert "3,600,000" in client.get("/admin/settlement/break/").text
    page = Break.objects.get().get_absolute_url()
    line = re.search(r'name="lines" value="(\d+)"', client.get(page).text)[1]
    staff.approve(staff.send(page, answer="not_carried_out", lines=line, reason="The bank says so"))
    assert (Break.objects.get().state, instructions.Batch.objects.first().lines.get().amount) == (
        "cleared",
        -3_600_000,
    )


def test_today_says_that_payments_are_presumed_until_confirmations_are_on(house, client):
    client.force_login(house.operator)
    first = client.get("/admin/").text
    assert ("is presumed to be made as soon" in first, "Confirmations are recommended" in first) == (
        True,
        True,
    )
    confirmations.switch(True, house.operator)
    assert "is presumed to be made as soon" not in client.get("/admin/").text


def test_a_repeated_file_shows_both_readings(traded, house, staff, client):
    waiting = house.send(None, "cash", CASH, confirmed=False)
    client.force_login(house.operator)
    page = client.get(url := f"/admin/settlement/upload/{waiting.pk}/change/").text
    assert ("10,000,000,000" in page, "9,996,400,000" in page) == (True, True)
    staff.send(url, same="")
    drain()
    assert (fresh(waiting).state, has("A").balance) == (Upload.State.ACCEPTED, 9_996_400_000)


def test_a_reopening_is_withdrawn(traded, house, staff):
    reopening.reopen(traded.day, house.operator, "The wrong day")
    house.load(1, cash=[("A", 5)])
    staff.approve(staff.send(traded.day.get_absolute_url(), withdraw="", reason="By mistake"))
    assert (Closing.latest(), traded.day.files.get(kind="cash", state="accepted").rows) == (traded, 4)
    assert not instructions.Batch.objects.get().stopped


def test_a_reversal_is_withdrawn_and_a_stuck_transfer_is_ended(house, staff, client):
    delivery = house.list(BAR_CALL, 1)
    house.day(1, (BAR_CALL, 400_000, 10, "A", "W"), cash=CASH, holdings=[("W", GOLD, 10)])
    house.ask(delivery, ("A", BAR_CALL, 10))
    house.notices(delivery)
    house.day(2)
    house.finish(delivery)
    before, batches = [has(code) for code in "AW"], instructions.last_batch()
    house.reverse(delivery)
    client.force_login(house.operator)
    assert "its old result still stands" in client.get("/admin/").text
    assert "40,000,000" in client.get(Proposal.objects.get(kind="expiry-reversal").get_absolute_url()).text
    staff.approve(staff.send(delivery.get_absolute_url(), step="withdraw", reason="By mistake"))
    assert ([has(code) for code in "AW"], instructions.last_batch()) == (before, batches)
    assert fresh(delivery).final_run.letters.filter(final=True, document__cancelled_at=None).count() == 4

    house.send(None, "holdings", [("B", GOLD, 10)])  # A has sold them
    house.reverse(delivery)
    house.ask(delivery, ("A", BAR_CALL, 0))
    house.notices(delivery)
    house.finish(delivery)
    assert (outcomes(delivery), has("A").withheld) == ({}, 40_000_000)
    client.force_login(client_user("A"))
    own = client.get("/me/").text
    assert ("Held back until you deliver" in own, "no longer hold them" in own) == (True, True)
    form = staff.link("/admin/settlement/batch/owed/", "End it")
    staff.approve(staff.send(form, cash="44000000", reason="At the day's price"))
    assert (instructions.still_owed(), has("A").holdings, has("W").holdings) == ([], {}, {})
    assert has("W").balance - before[1].balance == 4_000_000 + 61_600
