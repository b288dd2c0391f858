"""Single rules, as small stories that can be followed on paper."""

from dataclasses import replace
from decimal import Decimal

import pytest

from settlement.demo.walk import EXAMPLES
from settlement.expiry.explanation import explain
from settlement.expiry.rehearsal import rehearse
from settlement.expiry.spec_terms import Setting
from settlement.rules.expiry.inputs import Inputs, Pricing, Request, SecondDay, Series, Terms
from settlement.rules.expiry.money import default_cost
from settlement.rules.expiry.reference import reference_price
from settlement.rules.expiry.settle import settle
from settlement.rules.values import Cash, Client, Holding, Lot, Price
from tests.settlement.rules.expiry.markets import COIN, DUE
from tests.support import refusal

CALL = Series("C27", "C", 270_000_000)
PRICE = 289_000_000


def one_call(quantity=1, **changes):
    """H holds calls that W wrote, asks for all of them, and both can perform."""
    inputs = Inputs(
        Terms(**COIN),
        [CALL],
        [Client("H", "1"), Client("W", "2")],
        [Lot("H", "C27", "long", quantity, DUE), Lot("W", "C27", "short", quantity, DUE)],
        [Request("H", "C27", quantity, DUE)],
        [Holding("W", "a", 100 * quantity)],
        [Cash("H", 270_000_000 * quantity)],
        Pricing(entered=PRICE),
    )
    return replace(inputs, **changes)


def outcomes(inputs):
    return [(match.outcome, match.quantity) for match in settle(inputs).matches]


def test_an_unbalanced_symbol_and_a_missing_price_are_both_named():
    inputs = one_call(
        lots=[Lot("H", "C27", "long", 3, DUE), Lot("H", "C27", "short", 1, DUE)],
        pricing=Pricing([Price("a", 1, 1)]),
    )
    assert refusal(settle, inputs).splitlines() == [
        "C27 does not balance: 3 long and 1 short, a gap of 2.",
        "In C27 these clients are both long and short: H.",
        "There is no price for b. Add it to the prices file, or enter the reference price.",
    ]


def test_several_deliverables_need_volume_but_one_does_not():
    quiet = Pricing([Price("a", 2_880_000, 0), Price("b", 2_895_000, 0)])
    assert "No deliverable has any volume" in refusal(reference_price, Terms(**COIN), quiet)
    assert reference_price(Terms(**COIN | {"deliverables": ("a",)}), quiet)[0] == 288_000_000


def test_copper_price_is_rounded_once():
    dollars = Pricing((), None, Decimal("9677.3"), Decimal(240_100), Decimal(242_250))
    price, working = reference_price(Terms(**COIN | {"future": True}), dollars)
    assert price == 2_333_923
    assert str(working).startswith("9,677.3 dollars a tonne")


def test_at_the_money_may_be_exercised():
    assert outcomes(one_call(pricing=Pricing(entered=CALL.strike))) == [("delivered", 1)]
    assert outcomes(one_call(pricing=Pricing(entered=CALL.strike - 1))) == []


def test_a_holder_has_a_second_deadline_and_a_writer_has_none():
    second = SecondDay([Holding("W", "a", 100)], [Cash("H", 270_000_000)])
    assert outcomes(one_call(cash=[], second_day=second)) == [("delivered", 1)]
    assert outcomes(one_call(holdings=[], second_day=second)) == [("short_default", 1)]


def test_a_complete_file_leaves_those_it_omits_with_nothing():
    assert outcomes(one_call(second_day=SecondDay())) == [("delivered", 1)]
    assert outcomes(one_call(second_day=SecondDay(cash_complete=True))) == [("long_default", 1)]


def test_a_bar_that_comes_overnight_takes_the_cover_away():
    assert outcomes(one_call(second_day=SecondDay(barred=["W"]))) == [("short_default", 1)]


def test_fees_need_no_cover_and_become_the_brokers_debt():
    holder, writer = settle(one_call()).accounts
    assert (holder.cash, holder.debt, writer.debt) == (-270_404_600, 404_600, 0)


def test_a_billion_contracts_are_one_run():
    assert outcomes(one_call(10**9)) == [("delivered", 10**9)]


@pytest.mark.parametrize(
    ("side", "in_cash", "cost"),
    [("short", False, 578_000), ("long", True, 578_000), ("long", False, 19_000_000)],
)
def test_what_a_default_costs(side, in_cash, cost):
    assert default_cost(Terms(**COIN, holder_default_in_cash=in_cash), CALL, PRICE, side, 1) == cost


def explained(client, second_day):
    rehearsal = rehearse(EXAMPLES / "coin-small")
    result = rehearsal.result if second_day else settle(replace(rehearsal.inputs, second_day=None))
    account = next(account for account in result.accounts if account.client == client)
    return explain(Setting(rehearsal.facts, result.reference_price), account)


def test_a_writer_is_told_where_its_certificates_went(catalogue, english):
    assert explained("C", second_day=True)["stakes"][0]["reasons"][1] == (
        "Your 350 certificates covered the 300,000,000 put and the 280,000,000 call first, "
        "and then 1 of these contracts; 1 stayed uncovered."
    )


def test_a_holder_is_told_exactly_what_to_bring(catalogue, english):
    assert explained("B", second_day=False)["duties"][0]["bring"] == "260,809,200 rials"


def test_blocked_margin_is_named_as_the_cause(catalogue, english):
    assert (
        "Blocked margin of 60,000,000 rials does not count."
        in explained("E", second_day=True)["stakes"][0]["reasons"]
    )


def test_an_older_overdraft_is_not_this_expirys_debt():
    cash = [Cash("H", 270_000_000), Cash("W", -900_000_000)]
    assert settle(one_call(cash=cash)).accounts[1].debt == 0
