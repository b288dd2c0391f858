"""Staff and clients are shown what the book has, after failed debits, a rerun or a reopening."""

import io
import re

import pytest
from python_calamine import CalamineWorkbook

from settlement.book import confirmations, corrections
from settlement.day import reopening
from settlement.demo.contacts import open_to_clients
from settlement.demo.trading import GOLD
from settlement.models import Letter
from settlement.selfservice.stale_messages import why_not_to_send
from tahvil.outbox.models import Outgoing
from tahvil.persian.text import ascii_digits
from tahvil.printing import pdf
from tests.settlement.book.support import (
    BAR_CALL,
    NEXT_COPPER,
    RICH,
    answer,
    fresh,
    has,
)
from tests.settlement.book.test_undoing import CASH, PRICE, gold_story, judge_again
from tests.settlement.support import client_user
from tests.support import drain


def words(html):
    return " ".join(re.sub(r"<[^>]+>", " ", re.sub("[\u2066-\u2069\u200e]", "", html)).split())


def page(client, user, address):
    client.force_login(user)
    return words(client.get(address).text)


def told(code, kind):
    """The texts of a client's messages of one kind, oldest first."""
    own = Outgoing.objects.filter(client=code, kind=kind, channel="site").order_by("id")
    return [ascii_digits(words(one.text)) for one in own]


@pytest.mark.parametrize(("cash", "at_first"), [(RICH, 0), (44_004_800, 61_600)])
def test_staff_see_the_advance_that_two_failed_debits_put_on_a_broker(house, client, cash, at_first):
    confirmations.switch(True, house.operator)
    delivery = gold_story(house, [("A", cash), ("C", RICH)])
    assert f"Brokers' debts {at_first:,} " in page(client, house.operator, delivery.get_absolute_url())
    for _ in range(2):
        answer(house, fails=("payment", "A"))
    assert "Brokers' debts 40,061,600 " in page(client, house.operator, delivery.get_absolute_url())
    address, query = "/admin/settlement/clientresult/", {"run": fresh(delivery).final_run_id, "with": "debt"}
    listed = client.get(address, query).context["cl"].result_list
    assert [(one.client, one.advance) for one in listed] == [("A", PRICE)]
    exported = CalamineWorkbook.from_filelike(io.BytesIO(client.get(f"{address}export/", query).content))
    headings, row = exported.get_sheet_by_index(0).to_python()
    assert row[headings.index("Broker's debt")] == PRICE


@pytest.mark.parametrize(("kept", "asked", "back", "lacking"), [(0, 0, 10, 10), (2, 4, 6, 4)])
def test_a_buyer_that_has_sold_is_told_what_to_give_back(house, client, kept, asked, back, lacking):
    delivery = gold_story(house)
    house.send(None, "holdings", [("A", GOLD, kept), ("B", GOLD, 10 - kept)])
    house.reverse(delivery)
    house.ask(delivery, ("A", BAR_CALL, asked))
    house.notices(delivery)
    drain()
    said = f"باید {back} گواهی از نماد {GOLD} را پس بدهید و {lacking} گواهی کم دارید."
    notice = Letter.objects.filter(client__code="A", final=False).latest("document_id").document
    letter = pdf.render_html(notice.template, notice.content, pdf.Letterhead(notice.number, notice.day, True))
    for text in (told("A", "notice")[-1], ascii_digits(words(letter))):
        assert (said in text, "اقدامی لازم نیست" in text) == (True, False), text
    assert ("برداشت نکنید" in told("A", "notice")[-1], "پس بدهید" in told("C", "notice")[-1]) == (
        bool(asked),
        False,
    )
    user = client_user("A")
    own = page(client, user, "/me/")
    assert f"give back {back} certificates of {GOLD}, and you lack {lacking}" in own
    assert "bring nothing more" not in own
    house.finish(delivery)
    assert ([said in text for text in told("A", "asset_owed")], told("C", "asset_owed")) == ([True], [])
    assert "no longer hold them" in page(client, user, "/me/")


def test_a_buyer_that_still_has_the_asset_is_asked_for_nothing(house):
    delivery = gold_story(house)
    house.reverse(delivery)
    house.ask(delivery, ("A", BAR_CALL, 0))
    judge_again(house, delivery)
    assert ("اقدامی لازم نیست" in told("A", "notice")[-1], told("A", "asset_owed")) == (True, [])


def test_a_second_receipt_says_that_only_the_difference_moves(house, client):
    delivery = gold_story(house)
    house.reverse(delivery)
    house.ask(delivery, ("A", BAR_CALL, 4))
    judge_again(house, delivery)
    receipts = [
        one.document for one in Letter.objects.filter(client__code="A", final=True).order_by("document_id")
    ]
    printed = [
        pdf.render_html(one.template, one.content, pdf.Letterhead(one.number, one.day, True))
        for one in receipts
    ]
    for texts in (told("A", "receipt"), printed):
        assert ["تنها تفاوت" in text for text in texts] == [False, True]
    assert "Only the difference in money and assets moves" in page(client, client_user("A"), "/me/")


def test_a_buyer_that_the_new_result_leaves_out_is_told_until_it_has_the_asset_again(house):
    open_to_clients()
    delivery = gold_story(house)
    house.send(None, "holdings", [("D", GOLD, 10)])
    house.reverse(delivery)
    house.approve(corrections.propose("1", house.operator, "The wrong buyer", buyer="B"))
    judge_again(house, delivery)
    message = Outgoing.objects.get(kind="asset_owed", channel="sms")
    assert (message.client, why_not_to_send(message)) == ("A", None)
    house.send(None, "holdings", [("A", GOLD, 10)])
    assert why_not_to_send(message) is not None


def test_the_approver_of_a_reopening_sees_what_the_close_did_then_and_later(house, client):
    house.list(NEXT_COPPER, 28)
    house.day(1, (NEXT_COPPER, 6_000_000, 10, "A", "W"), cash=CASH)
    before = has("A")
    closing = house.day(2, (NEXT_COPPER, 6_100_000, 4, "B", "A"))
    after = has("A")
    proposal = reopening.propose(closing.day, house.operator, "A wrong file")
    pages = [page(client, house.approver, proposal.get_absolute_url())]
    house.approve(proposal)
    house.day(2, (NEXT_COPPER, 6_200_000, 1, "B", "A"))
    pages.append(page(client, house.approver, proposal.get_absolute_url()))
    figures = (before.balance, after.balance, before.required, after.required)
    row = f"A +98,536,000 {' '.join(f'{one:,}' for one in figures)} — {NEXT_COPPER} 10 6"
    for shown in pages:
        assert ("Marking to market 100,000,000" in shown, row in shown) == (True, True)
        assert re.findall(r" ([A-Z]) [+−-][\d,]+ ", shown) == ["W", "A", "B"]
