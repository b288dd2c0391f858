"""The waterfall's arithmetic."""

from hypothesis import given
from hypothesis import strategies as st

from settlement.rules.book import waterfall
from settlement.rules.book.waterfall import DefaulterAccount, Means, Split

MEANS = Means({"1": 50, "2": 40, "3": 5}, {"1": 60, "2": 30, "3": 2, "4": 10}, own_capital=7)


def test_a_loss_falls_on_each_layer_only_when_the_one_before_is_spent():
    assert [waterfall.meet("3", loss, MEANS) for loss in (4, 6, 14, 24, 115)] == [
        Split(4),
        Split(5, 1),
        Split(5, 2, 7),
        Split(5, 2, 7, {"1": 6, "2": 3, "4": 1}),
        Split(5, 2, 7, {"1": 60, "2": 30, "4": 10}, uncovered=1),
    ]


def test_of_nasdaqs_114_in_2018_own_capital_bore_7_and_shares_of_166_bore_107():
    split = waterfall.meet("x", 114, Means(shares={"a": 83, "b": 50, "c": 33}, own_capital=7))
    assert split == Split(own_capital=7, others={"a": 54, "b": 32, "c": 21})
    assert (sum(split.others.values()), split.uncovered) == (107, 0)


def test_odd_rials_go_by_largest_fraction_and_then_by_code():
    assert waterfall.pro_rata(5, {"b": 10, "c": 10, "a": 10}) == {"a": 2, "b": 2, "c": 1}
    assert waterfall.pro_rata(2, {"a": 10, "b": 11, "c": 12}) == {"b": 1, "c": 1}
    assert waterfall.pro_rata(10**18 + 1, {"a": 10**18, "b": 10**18}) == {
        "a": 10**18 // 2 + 1,
        "b": 10**18 // 2,
    }


def test_of_two_defaults_at_once_neither_share_meets_the_others_loss():
    assert waterfall.meet_all({"3": 100, "2": 45}, MEANS) == {
        "2": Split(40, 5),
        "3": Split(5, 2, 7, {"1": 60, "4": 10}, uncovered=16),
    }
    assert waterfall.meet_all({"3": 21, "2": 84}, MEANS) == {
        "2": Split(40, 30, 7, {"1": 6, "4": 1}),
        "3": Split(5, 2, 0, {"1": 12, "4": 2}),
    }


def test_a_recovery_goes_to_what_is_uncovered_and_then_back_in_the_opposite_order():
    borne = Split(5, 2, 7, {"1": 60, "2": 30}, uncovered=10)
    assert [waterfall.recover(amount, borne) for amount in (4, 19, 108, 999)] == [
        Split(uncovered=-4),
        Split(others={"1": -6, "2": -3}, uncovered=-10),
        Split(0, -1, -7, {"1": -60, "2": -30}, -10),
        Split(-5, -2, -7, {"1": -60, "2": -30}, -10),
    ]


def test_a_share_that_is_made_up_does_not_meet_what_was_left_uncovered():
    assert waterfall.steps({"3": DefaulterAccount(-10, Split(5, uncovered=10))}, MEANS) == {}


def test_the_two_largest_losses_are_met_together():
    assert list(waterfall.two_largest({"1": 5, "2": 9, "3": 7, "4": 0}, MEANS)) == ["2", "3"]


_AMOUNTS = st.integers(0, 10**13)
_BY_BROKER = st.dictionaries(st.sampled_from("12345"), _AMOUNTS)


@given(_BY_BROKER, st.builds(Means, _BY_BROKER, _BY_BROKER, _AMOUNTS), st.lists(_AMOUNTS, max_size=4))
def test_no_rial_is_made_or_lost_and_a_full_recovery_restores_everyone(losses, means, recoveries):
    for code, split in waterfall.meet_all(losses, means).items():
        means = means.less(code, split)
        assert split.loss == losses[code]
        assert not split.others.keys() & losses.keys()
        assert min(means.own_capital, *means.deposits.values(), *means.shares.values()) >= 0
        for amount in (*recoveries, split.loss):
            back = waterfall.recover(amount, split)
            assert -back.loss == min(amount, split.loss)
            split = waterfall.total([split, back])
            assert (
                min(split.deposit, split.share, split.own_capital, split.uncovered, *split.others.values())
                >= 0
            )
        assert split == Split()
