"""Finding the cause of a difference, on figures that can be followed on paper."""

from dataclasses import replace

from settlement.rules.comparing import LISTED_ALONE, Cause, Context, Contract, Effect, Figures, compare
from settlement.rules.day.results import PositionLine

# A is long 3 futures of 10 units, and B is short them. B also wrote 2 calls, of which one is covered.
OURS = Figures(
    prices={"F": 1000, "C": 50},
    positions={("A", "F"): 3, ("B", "F"): -3, ("A", "C"): 2, ("B", "C"): -2},
    balances={"A": 5000, "B": 7000},
    required={"A": 900, "B": 1200},
)
CONTEXT = Context(
    lines={
        "A": [PositionLine.standing("F", 3), PositionLine.standing("C", 2)],
        "B": [PositionLine.standing("F", -3), PositionLine.standing("C", -2, covered=1)],
    },
    contracts={"F": Contract(is_future=True, units=10, worth=10_000), "C": Contract(units=1, worth=1000)},
)


def differences(context=CONTEXT, **changes):
    theirs = replace(OURS, **{name: {**getattr(OURS, name), **own} for name, own in changes.items()})
    return compare(OURS, theirs, context)


def causes(found):
    return {(one.what, one.client): (one.cause.what, one.cause.symbol) for one in found}


def test_equal_figures_have_no_difference_and_what_is_not_given_is_not_compared():
    assert differences() == compare(OURS, Figures(), CONTEXT) == []


def test_a_futures_price_explains_a_balance_only_to_the_rial():
    found = differences(prices={"F": 1010}, balances={"A": 5300, "B": 6701})
    assert causes(found) == {
        ("price", ""): ("price", "F"),
        ("balance", "A"): ("price", "F"),
        ("balance", "B"): ("balance", ""),
    }
    assert [one.rials for one in found] == [300, 300, 299]


def test_yesterdays_price_explains_the_mark_that_undoes_it():
    yesterday = differences(prices={"F": 1010}, balances={"A": 5300, "B": 6700})
    today = differences(replace(CONTEXT, yesterday=yesterday), balances={"A": 4700, "B": 7300})
    assert {one.cause for one in today} == {yesterday[0].cause}


def test_an_options_price_explains_the_margin_of_uncovered_writers_alone():
    context = replace(CONTEXT, margins={"C": Effect(Cause.of_price("C", 50, 60), 10)})
    found = differences(context, prices={"C": 60}, required={"A": 920, "B": 1210})
    assert causes(found) == {
        ("price", ""): ("price", "C"),
        ("required", "A"): ("required", ""),
        ("required", "B"): ("price", "C"),
    }


def test_a_position_explains_no_more_than_its_contracts_are_worth():
    found = differences(positions={("A", "C"): 3, ("B", "C"): -3}, balances={"A": 4950, "B": 9000})
    assert causes(found)["balance", "A"] == ("position", "C")
    assert causes(found)["balance", "B"] == ("balance", "")


def test_a_position_or_a_client_that_one_side_lacks_is_a_difference():
    theirs = Figures(
        prices={"X": 7}, positions={("A", "F"): 3, ("B", "F"): -3, ("Z", "C"): 2}, balances={"Z": 1}
    )
    assert {(one.what, one.client, one.ours, one.theirs) for one in compare(OURS, theirs, CONTEXT)} == {
        ("price", "", None, 7),
        ("position", "A", 2, 0),
        ("position", "B", -2, 0),
        ("position", "Z", 0, 2),
        ("balance", "Z", 0, 1),
    }


def test_a_difference_that_stays_the_same_keeps_its_cause_after_the_price_is_gone():
    day = differences(prices={"F": 1010}, balances={"A": 5300})
    for _ in range(3):
        day = differences(replace(CONTEXT, yesterday=day), balances={"A": 5300})
        assert causes(day) == {("balance", "A"): ("price", "F")}


def test_a_few_unexplained_differences_are_each_an_item_and_many_are_one():
    for count, items in ((LISTED_ALONE, LISTED_ALONE), (LISTED_ALONE + 1, 1)):
        found = differences(balances={str(client): 1 for client in range(count)})
        assert (len(found), len({one.cause for one in found})) == (count, items)
