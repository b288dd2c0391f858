"""The fund and a default, as staff and brokers see them."""

import pytest
from django.urls import reverse

from settlement.book import restrictions, transfers
from settlement.mending import suspensions
from settlement.models import Client, Debt, PositionTransfer
from settlement.today import settling
from tahvil.approvals.models import Proposal
from tests.settlement.book.support import has
from tests.settlement.defaults.support import M, answer, broker, crash, declare, desk_user, pay, set_up_fund
from tests.support import refusal


@pytest.fixture
def see(client, operator):
    def page(name, *arguments, user=operator, **post):
        client.force_login(user)
        url = reverse(name, args=arguments)
        return (client.post(url, post, follow=True) if post else client.get(url)).content.decode()

    return page


def test_with_no_fund_no_page_speaks_of_one_and_with_one_each_does(house, see):
    crash(house)
    desk = desk_user("003")

    def cards():
        pages = see("admin:settlement_broker_page", broker("003").pk), see("desk-accounts", user=desk)
        return [*('id="stake"' in page for page in pages), 'id="cover"' in see("admin:risk")]

    assert cards() == [False] * 3
    pay(house, "capital", None, 1)
    assert cards() == [True] * 3


def test_a_broker_that_does_not_pay_can_be_suspended_from_its_page_with_no_fund(house, see):
    crash(house)
    answer(house, "003")
    for code, linked in (("003", True), ("002", False)):
        link = reverse("admin:broker-default", args=[broker(code).pk])
        assert (link in see("admin:settlement_broker_page", broker(code).pk)) == linked


def test_risk_says_whether_the_two_largest_losses_would_be_met(house, see):
    set_up_fund(house)
    crash(house, longs="CW")
    assert "would not be enough" in see("admin:risk")
    pay(house, "capital", None, 10**9)
    assert "would meet both losses" in see("admin:risk")


@pytest.mark.parametrize("capital", [10 * M, 100 * M])
def test_risk_does_not_count_again_what_a_default_has_met(house, client, capital):
    def uncovered():
        return client.get(reverse("admin:risk")).context["cover"]["worst"]

    client.force_login(house.operator)
    pay(house, "capital", None, capital)
    crash(house)
    answer(house, "003")
    before = uncovered()
    declare(house, "003")
    assert uncovered() == before > 0


def test_a_defaulter_is_not_offered_to_record_a_repayment(house, see):
    crash(house)
    desk = desk_user("003")
    assert "Repaid to you directly" in see("desk-accounts", user=desk)
    declare(house, "003")
    page = see("desk-accounts", user=desk)
    assert ('id="debts"' in page, "Repaid to you directly" in page) == (True, False)


def test_an_approval_is_refused_if_the_loss_has_moved_since_the_page_was_seen(house, see, client, approver):
    set_up_fund(house)
    crash(house)
    proposal = suspensions.propose_default(broker("003"), house.operator, "Unpaid")
    client.force_login(approver)
    seen = client.get(proposal.get_absolute_url()).context["seen"]
    answer(house)
    page = client.post(proposal.get_absolute_url(), {"approve": "", "seen": seen}, follow=True)
    assert "The figures changed" in page.content.decode()
    assert Proposal.objects.get(pk=proposal.pk).state == "pending"


def test_staff_move_a_defaulters_clients_with_their_lots_and_debts_once_the_other_broker_agrees(house, see):
    set_up_fund(house)
    crash(house)
    answer(house, "003")
    declare(house, "003")
    page, before = ("admin:broker-default", broker("003").pk), has("W")
    assert any("is suspended" in str(one.what) for one in settling.items())
    assert "is not one of this broker" in see(
        *page, **{"offer": "", "offer-broker": broker("001").pk, "offer-clients": "A"}
    )
    see(*page, **{"offer": "", "offer-broker": broker("001").pk})
    assert "only they or the other broker" in refusal(
        transfers.decline, PositionTransfer.objects.get(), desk_user("003"), "No"
    )
    see(*page, move="")
    assert Client.objects.get(code="W").broker.code == "003"
    see("desk-transfers", user=desk_user("001"), agree_to_offered=PositionTransfer.objects.get().pk)
    see(*page, move="")
    assert (Client.objects.get(code="W").broker.code, has("W")) == ("001", before)
    assert (Debt.objects.get().broker, restrictions.may_not_open()) == ("003", {})
    assert "is suspended" in refusal(transfers.ask_to_move, broker("002"), house.operator, "C", "003")
