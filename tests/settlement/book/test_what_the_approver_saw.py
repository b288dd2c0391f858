"""The debts on an approver's page follow the book, and only those that it showed are approved."""

import re

import pytest

from settlement.book import corrections
from settlement.day import reopening
from settlement.expiry import finality, steps
from tests.settlement.book.support import BAR_CALL, CATHODE, COPPER, RICH, fresh, has

CASH = [("A", RICH), ("W", RICH)]


def a_reopening(house):
    house.list(BAR_CALL, 9)
    closed = house.day(1, (BAR_CALL, 400_000, 10, "A", "W"), cash=CASH)
    return reopening.propose(closed.day, house.operator, "a wrong file")


def a_correction(house):
    house.list(BAR_CALL, 9)
    house.day(1, (BAR_CALL, 400_000, 10, "A", "W"), cash=CASH)
    return corrections.propose("1", house.operator, "a wrong quantity", quantity=1)


def a_reversal(house):
    delivery = house.list(COPPER, 2)
    house.day(1, (COPPER, 6_000_000, 200, "A", "W"), cash=CASH, holdings=[("W", CATHODE, 20_000)])
    house.ask(delivery, ("A", COPPER, 200), ("W", COPPER, 200))
    steps.set_price(delivery, house.operator, 6_000_000, "agreed")
    house.day(2)
    house.notices(delivery)
    house.finish(delivery)
    return finality.propose_reversal(delivery, house.operator, "a wrong price")


@pytest.mark.parametrize("propose", [a_reopening, a_correction, a_reversal])
def test_a_debt_that_grew_after_the_page_was_opened_is_shown_before_it_is_approved(house, client, propose):
    def approve(page):
        seen = re.search(r'name="seen" value="(\w+)"', page.content.decode())[1]
        return client.post(url, {"approve": "", "seen": seen}, follow=True)

    proposal = propose(house)
    client.force_login(house.approver)
    stale = client.get(url := proposal.get_absolute_url())
    assert stale.context["debts"] == []
    house.send(None, "cash", [("W", 1_000)])
    again = approve(stale)
    assert "The figures changed" in again.content.decode()
    assert (fresh(proposal).state, has("W").debt) == ("pending", 0)
    [shown] = again.context["debts"]
    approve(again)  # a reopening and a reversal post nothing until their new results
    assert (fresh(proposal).state, has("W").debt) == ("approved", shown["debt"] * (propose is a_correction))


def test_a_reopening_that_a_later_close_has_overtaken_says_so_and_offers_no_approval(house, client):
    proposal = a_reopening(house)
    house.day(2)
    client.force_login(house.approver)
    page = client.get(proposal.get_absolute_url()).content.decode()
    assert "Only the latest closed day" in page
    assert ('name="approve"' in page, 'name="decline"' in page) == (False, True)
