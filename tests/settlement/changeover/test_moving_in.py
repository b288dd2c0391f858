"""Moving in from the old system, and the switch."""

from decimal import Decimal

import pytest
from django.urls import reverse

from settlement.book import balances, batch_files, calls, switches
from settlement.changeover import comparing, moving_in, shadowing
from settlement.changeover.old_book import OldBook
from settlement.day import reopening, valuation
from settlement.mending import breaks
from settlement.models import Batch, Break, Client, Closing, Instruction, MoveIn, Switch, Upload
from tahvil.outbox.models import Outgoing
from tahvil.persian.dates import format_moment, parse_day
from tahvil.printing import documents
from tahvil.shadow.models import Shadow
from tests.settlement.book.support import BAR_CALL, COPPER, GOLD, date, faults, has, quote
from tests.settlement.changeover.old_system import CALL_DUE, COVERED, DEBT, FUTURES_MARGIN, OldSystem
from tests.settlement.changeover.support import send_old
from tests.settlement.support import broker_user, client_user
from tests.settlement.views.desk.support import signed_in, words
from tests.support import pdf_text, refusal


@pytest.fixture
def old(house):
    house.list(BAR_CALL, 30), house.list(COPPER, 29)
    return OldSystem()


def send(house, files, number=1):
    for kind, rows in files.items():
        assert send_old(house.operator, date(number), kind, rows).state == "accepted"


def propose(house, number=1):
    day = parse_day(date(number))
    return moving_in.propose(day, house.operator, moving_in.seen(day))


def move_in(house, files, number=1):
    send(house, files, number)
    house.approve(propose(house, number))


def lines():
    """What Tahvil itself has instructed."""
    own = Instruction.objects.filter(batch__by_old_system=False)
    return sorted(own.values_list("kind", "code", "amount"))


def test_all_is_taken_over_and_nothing_is_instructed_or_sent(house, old):
    move_in(house, old.to_move_in())
    assert {code: (has(code).balance, has(code).required) for code in old.balances} == {
        code: (balance, old.required(code)) for code, balance in old.balances.items()
    }
    assert (has("D").debt, has("W").holdings[GOLD].held, has("W").holdings[GOLD].blocked) == (
        DEBT,
        6,
        COVERED,
    )
    [call] = calls.standing()
    assert (call.client.code, call.amount, format_moment(call.due_at)[:16]) == ("D", DEBT, CALL_DUE)
    assert "500,000" in pdf_text(documents.read(call.letter.document))
    assert not Outgoing.objects.exclude(client="")
    assert comparing.as_json(parse_day(date(1))) == []

    house.day(2, cash=list(old.at_the_bank().items()), holdings=[("W", GOLD, 6)])
    assert lines() == []
    assert [(one.pk, one.state) for one in calls.standing()] == [(call.pk, "overdue")]


def test_every_page_of_what_was_moved_in_opens(house, old):
    move_in(house, old.to_move_in())
    client = Client.objects.get(code="D")
    of_staff = [
        *(reverse("admin:settlement_upload_change", args=[one.pk]) for one in Upload.objects.all()),
        *(one.get_absolute_url() for one in (*Batch.objects.all(), *calls.standing(), Closing.latest().day)),
        *(reverse(f"admin:{name}") for name in ("index", "risk", "settlement_upload_changelist")),
        *(reverse("admin:settlement_client_page", args=[one.pk]) for one in Client.objects.all()),
    ]
    of_desk = [reverse("daily-statement", args=["1403-07-01"]), reverse("desk-client", args=[client.pk])]
    for user, pages in (
        (house.operator, of_staff),
        (broker_user("002"), of_desk),
        (client_user("D"), [reverse("my-page")]),
    ):
        browser = signed_in(user)
        assert {page: browser.get(page).status_code for page in pages} == dict.fromkeys(pages, 200)


def test_the_first_close_instructs_only_what_differs(house, old):
    files = old.to_move_in()
    files["old-accounts"][0] = ("A", 10**9, "", 5 * FUTURES_MARGIN - 100, "", "", "")
    move_in(house, files)
    assert "another amount for 1 client" in words(
        signed_in(house.operator).get(MoveIn.standing().get_absolute_url())
    )
    house.day(2, cash=[("D", 200_000)])
    assert lines() == [("block", "A", 100), ("repayment", "D", -200_000)]


def test_an_options_price_stands_from_its_last_trade_in_the_old_system(house, old):
    valuation.enter(parse_day(date(1)), house.operator, Decimal("0.2"), {"gold-bar-option": Decimal("0.3")})
    move_in(house, old.to_move_in())
    sources = []
    for number in (2, 3, 4):
        house.day(number)
        sources.append(quote(BAR_CALL).source)
    assert sources == ["carried", "carried", "computed"]


def test_the_futures_margin_in_force_can_be_given(house, old):
    move_in(
        house,
        old.to_move_in() | {"old-prices": [(COPPER, 2_000_000, "", 30_000_000), (BAR_CALL, 450_000, "", "")]},
    )
    assert has("A").required == 5 * 30_000_000


@pytest.mark.parametrize("number", [1, 2])
def test_it_can_be_done_again_until_the_first_close(house, old, number):
    move_in(house, old.to_move_in())
    old.balances |= {"A": 7 * 10**8, "D": 0}
    again = old.to_move_in() | {"holdings": [], "covers": []}
    again["old-accounts"] = [row[:4] for row in again["old-accounts"]]
    move_in(house, again, number)
    assert (has("A").balance, has("D").debt, has("W").holdings) == (7 * 10**8, 0, {})
    assert (Closing.latest().day.day, list(calls.standing()), lines()) == (parse_day(date(number)), [], [])
    assert "or a later one" in refusal(moving_in.require_turn, parse_day("1403/06/28"))
    assert "moved in" in refusal(reopening.reopen, Closing.latest().day, house.operator, "why")
    house.day(number + 1)
    assert lines() == [("block", "W", COVERED * 1_330_000)]  # its calls are no longer covered
    assert "too late" in refusal(propose, house, number)


def test_the_second_person_signs_the_same_files(house, old):
    send(house, old.to_move_in())
    proposal = propose(house)
    page = words(signed_in(house.approver).get(proposal.get_absolute_url()))
    assert f"{sum(old.balances.values()):,}" in page
    send(house, {"covers": []})
    assert "Something changed" in refusal(house.approve, proposal)
    assert not balances.read()


@pytest.mark.parametrize(
    ("kind", "change", "said"),
    [
        ("old-accounts", lambda rows: [(*row[:3], "", *row[4:]) for row in rows], "blocked a second time"),
        ("old-accounts", lambda rows: [row[:4] for row in rows], "Give the debt"),
        ("old-accounts", lambda rows: [row[:6] for row in rows], "its deadline"),
        ("old-accounts", lambda rows: rows[1:], "no balance for these clients: A"),
        ("old-accounts", lambda rows: [*rows, ("Z", *rows[0][1:])], "not known"),
        ("old-accounts", lambda rows: [("A", 5, *rows[0][2:]), *rows[1:]], "More is blocked"),
        ("old-prices", lambda rows: rows[1:], f"lack {COPPER}"),
        ("positions", lambda rows: rows[1:], COPPER),
        ("positions", lambda rows: [(*row[:5], f"{date(2)} 10:00") for row in rows], "opened after"),
        ("positions", lambda rows: [], "no lots"),
        ("holdings", lambda rows: [row[:3] for row in rows], "already blocked for covered calls"),
        ("prices", lambda rows: [], "underlying's price"),
    ],
)
def test_what_is_missing_is_named(house, old, kind, change, said):
    files = old.to_move_in()
    send(house, files | {kind: change(files[kind])})
    assert said in refusal(OldBook(parse_day(date(1))).totals)


def test_no_day_of_an_expiry_can_be_moved_in(house):
    house.list(BAR_CALL, 2), house.list(COPPER, 29)
    send(house, OldSystem().to_move_in(), 2)
    assert "under way" in refusal(propose, house, 2)


@pytest.fixture
def shadowed(house, old):
    """One shadow day with a trade, in an installation that asks for confirmations."""
    shadowing.begin(house.operator)
    Switch.objects.create(name=switches.CONFIRMATIONS, on=True)
    move_in(house, old.to_move_in())
    house.day(2, (COPPER, 2_010_000, 1, "A", "C"))
    return house


def test_no_instruction_of_the_shadow_can_be_had_then_or_later(shadowed):
    [batch] = Batch.objects.filter(lines__kind="payment").distinct()
    for _ in ("in shadow", "live"):
        assert "old system" in refusal(batch_files.rows, batch)
        page = signed_in(shadowed.operator).get(batch.get_absolute_url() + "?xlsx", follow=True)
        assert "Content-Disposition" not in page.headers
        if Shadow.is_on():
            shadowed.approve(shadowing.propose_switch(shadowed.operator, "it agrees"))
    shadowed.day(3)
    assert lines() == []
    assert "only once" in refusal(shadowing.begin, shadowed.operator)


def test_the_switch_takes_over_the_blocks_that_the_old_system_really_made(shadowed, old):
    send(shadowed, old.figures(), 2)  # it never saw the trade
    assert f"Positions in {COPPER}" in words(signed_in(shadowed.operator).get(reverse("admin:index")))
    proposal = shadowing.propose_switch(shadowed.operator, "the trade is real")
    assert "not accepted" in words(signed_in(shadowed.approver).get(proposal.get_absolute_url()))
    shadowed.approve(proposal)
    assert lines() == []
    shadowed.day(3)
    assert lines() == [("block", "A", FUTURES_MARGIN), ("block", "C", FUTURES_MARGIN)]


def test_a_payment_that_the_old_system_never_made_can_be_owed_again_after_the_switch(shadowed, old):
    shadowed.day(3, cash=[("C", old.balances["C"], 0, 0, 0)])  # the bank never took C's loss
    [loss] = Instruction.objects.filter(code="C", kind="payment")
    assert Break.objects.get().amount == -loss.amount
    assert breaks.presumed_lines(Break.objects.get()) == []
    shadowed.approve(shadowing.propose_switch(shadowed.operator, "the trade is real"))
    shadowed.approve(
        breaks.propose(Break.objects.get(), breaks.NOT_CARRIED_OUT, shadowed.operator, "missed", [loss.pk])
    )
    assert (Break.objects.get().state, lines()) == ("cleared", [("payment", "C", loss.amount)])
    assert faults() == []


def test_closing_a_shadow_day_again_after_the_switch_instructs_nothing(shadowed):
    shadowed.approve(shadowing.propose_switch(shadowed.operator, "it agrees"))
    day = Closing.latest().day
    shadowed.approve(reopening.propose(day, shadowed.operator, "a doubt"))
    shadowed.day(2)
    assert (Closing.objects.filter(day=day).count(), lines(), faults()) == (2, [], [])


def test_a_call_that_its_client_never_got_is_made_afresh_after_the_switch(shadowed, old):
    def called():
        return {one.client.code: (one.day.day, one.letter.document.specimen) for one in calls.standing()}

    shadowed.day(3, cash=[("A", 1), ("C", 1)])
    send(shadowed, {"old-accounts": [("A", 1, "", "", "", 5)]}, 3)
    shadowed.approve(shadowing.propose_switch(shadowed.operator, "now"))
    shadowed.day(4)
    assert called() == {"D": (1, True), "A": (3, True), "C": (4, False)}


def test_the_switch_needs_a_second_person_and_the_evidence_that_was_proposed(shadowed, old):
    proposal = shadowing.propose_switch(shadowed.operator, "it agrees")
    shadowed.day(3)
    assert "Something changed" in refusal(shadowed.approve, proposal)
    assert "Shadow mode" in words(signed_in(shadowed.operator).get(reverse("admin:changeover")))


def test_the_switch_waits_for_an_expiry_whose_notices_were_specimens(house):
    shadowing.begin(house.operator)
    delivery = house.list(BAR_CALL, 1)
    house.day(
        1, (BAR_CALL, 400_000, 1, "A", "W"), cash=[("A", 10**9), ("W", 10**9)], holdings=[("W", GOLD, 1)]
    )
    house.ask(delivery, ("A", BAR_CALL, 1))
    house.notices(delivery)
    assert "specimens" in refusal(shadowing.propose_switch, house.operator, "now")
    house.day(2)
    house.finish(delivery)
    house.approve(shadowing.propose_switch(house.operator, "now"))
    house.day(3)
    assert (has("A").holdings[GOLD].held, lines()) == (1, [])
