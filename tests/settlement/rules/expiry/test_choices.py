"""What a spec may choose: final price, price difference, assignment, exercise, options on futures."""

import json
from collections import Counter
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from random import Random

import pytest

from settlement.rules.expiry import assignment, cover, opened, records
from settlement.rules.expiry.forecast import Forecaster, with_more
from settlement.rules.expiry.inputs import Pricing, Request, Terms
from settlement.rules.expiry.reasons import Reasons
from settlement.rules.expiry.reference import with_spot
from settlement.rules.expiry.settle import settle
from settlement.rules.values import Cash, Client, Holding, Lot
from tahvil.hashing import canonical
from tests.settlement.rules.expiry.markets import COIN, DUE, market_with_choices
from tests.settlement.rules.expiry.naive import Naive
from tests.settlement.rules.expiry.test_stories import one_call
from tests.settlement.support import comparable
from tests.support import refusal


@pytest.fixture(scope="module")
def settled():
    return [(seed, inputs, settle(inputs)) for seed in range(400) for inputs in [market_with_choices(seed)]]


def by_symbol(inputs):
    return {one.symbol: one for one in inputs.series}


def said(inputs, client):
    result = settle(inputs)
    reasons = Reasons(with_spot(inputs.terms, inputs.pricing), by_symbol(inputs), result.reference_price)
    [account] = [account for account in result.accounts if account.client == client]
    return " ".join(str(reason) for stake in account.stakes for reason in reasons.for_stake(account, stake))


def test_the_markets_reach_every_choice(settled):
    seen = Counter()
    for _, inputs, result in settled:
        terms, legs = inputs.terms, [leg for account in result.accounts for leg in account.legs]
        stakes = [stake for account in result.accounts for stake in account.stakes]
        if terms.future:
            seen.update({terms.final_price, *(("difference", x.outcome) for x in legs if x.cash_settlement)})
            continue
        seen[terms.assignment] += any(0 < s.due < s.position for s in stakes if s.side == "short")
        seen["automatic"] += any(s.due and not s.requested for s in stakes if s.side == "long")
        seen.update({("on a future", leg.outcome) for leg in legs if terms.on_future})
    assert len(seen) == 13
    assert min(seen.values()) >= 8, seen


def test_the_engine_agrees_with_the_model_under_every_choice(settled):
    for seed, inputs, result in settled:
        naive = Naive(inputs)
        assert comparable(records.summary(result)) == comparable(naive.settle()), seed
        lots = opened.lots(inputs.terms, by_symbol(inputs), result.accounts)
        positions = {lot.client: lot.quantity * (1 if lot.side == "long" else -1) for lot in lots}
        assert positions == {client: net for client, net in naive.futures.items() if net}, seed


def test_no_reason_speaks_of_covering_no_contracts(settled):
    words = " ".join(
        said(inputs, one.client) for _, inputs, result in settled[:40] for one in result.accounts
    )
    assert ("did not reach these" in words, "then 0 of" in words) == (True, False)


def test_a_stored_run_replays_whatever_the_order_of_its_rows(settled):
    for seed, inputs, result in settled[:150]:
        names, rng = ("series", "lots", "requests"), Random(seed)
        shuffled = {name: rng.sample(getattr(inputs, name), len(getattr(inputs, name))) for name in names}
        stored = canonical(records.inputs_to_json(replace(inputs, **shuffled)))
        assert settle(records.inputs_from_json(json.loads(stored))) == result, seed


def test_inputs_under_the_first_rules_are_stored_as_they_always_were():
    for stored in json.loads((Path(__file__).parent / "stored_runs.json").read_text()):
        again = records.inputs_to_json(records.inputs_from_json(stored["inputs"]))
        assert canonical(again) == canonical(stored["inputs"])


def test_what_the_forecast_asks_for_covers_an_option_on_a_future_and_no_less_does(settled):
    checked = 0
    for seed, inputs, result in settled:
        rules = Forecaster(inputs.terms, by_symbol(inputs), result.reference_price)
        for account in result.accounts if inputs.terms.on_future else ():
            line = rules.line(account.client, account.stakes, account.means)
            for need in line.needs if not account.means.barred else ():
                enough, short = (
                    rules.line("", account.stakes, with_more(account.means, False, need.bring - less))
                    for less in (0, 1)
                )
                assert (need.selling, enough.uncovered, bool(short.uncovered)) == (False, 0, True), seed
                assert cover.needs(rules.terms, rules.series, rules.price, enough.stakes) == (
                    need.required,
                    0,
                )
                checked += 1
    assert checked > 50


def three_writers(exercised, **terms):
    """W1, W2 and W3 wrote 2, 5 and 3 calls, in that order."""
    written = [("W1", 2), ("W2", 5), ("W3", 3)]
    lots = [Lot(w, "C27", "short", n, DUE - timedelta(days=9 - i)) for i, (w, n) in enumerate(written)]
    return one_call(
        10,
        terms=Terms(**COIN | terms),
        clients=[Client(code, "1") for code in ("H", "W1", "W2", "W3")],
        lots=[Lot("H", "C27", "long", 10, DUE), *lots],
        requests=[Request("H", "C27", exercised, DUE)],
        holdings=[Holding(writer, "a", 100 * count) for writer, count in written],
    )


def test_pro_rata_gives_the_remainder_to_the_largest_fraction_and_then_the_oldest():
    inputs = three_writers(5, assignment="pro_rata")  # exactly 1, 2.5 and 1.5
    assert {match.short: match.quantity for match in settle(inputs).matches} == {"W1": 1, "W2": 3, "W3": 1}
    assert "pro rata to short positions: your share is 3 of your 5" in said(inputs, "W2")


def test_a_random_assignment_is_fair_and_names_its_seed():
    drawn = Counter()
    for seed in range(2000):
        drawn.update(assignment.at_random({"W1": 2, "W2": 5, "W3": 3}, 3 if seed % 2 else 7, str(seed)))
    assert [round(count / 200) for count in drawn.values()] == [10, 25, 15]
    assert "at random, from the seed abc" in said(three_writers(4, assignment="random", seed="abc"), "W3")


def test_a_seed_gives_the_same_draw_in_every_release():
    writers = {"W1": 200, "W2": 500, "W3": 300}
    assert assignment.at_random(writers, 400, "abc:C27") == {"W1": 68, "W2": 217, "W3": 115}


@pytest.mark.parametrize(
    ("threshold", "asked", "seconds", "exercised", "reason"),
    [
        (19_000_000, None, 0, 3, "exercised automatically"),
        (19_000_001, None, 0, 0, "automatic only from 19,000,001"),
        (19_000_001, 2, 0, 2, "You exercised 2"),
        (1, 1, 0, 1, "You exercised 1"),
        (1, 0, 0, 0, "You declined automatic exercise"),
        (1, 0, 1, 3, "exercised automatically"),
    ],
)
def test_exercise_is_automatic_unless_the_holder_asks_in_time(threshold, asked, seconds, exercised, reason):
    requests = [] if asked is None else [Request("H", "C27", asked, DUE + timedelta(seconds=seconds))]
    inputs = one_call(3, terms=Terms(**COIN, automatic_from=threshold), requests=requests)
    assert sum(match.quantity for match in settle(inputs).matches) == exercised
    assert reason in said(inputs, "H")


def test_the_forecast_lets_nothing_lapse_that_is_exercised_automatically():
    inputs = one_call(3, terms=Terms(**COIN, automatic_from=1))
    rules = Forecaster(inputs.terms, by_symbol(inputs), 289_000_000)
    assert [rules.stake("C27", "long", 3, 0, silent).due for silent in (True, False)] == [3, 0]


@pytest.mark.parametrize(
    ("writer_has", "outcome"), [(24_000_000, "delivered"), (23_999_999, "short_default")]
)
def test_the_writer_of_an_option_on_a_future_covers_the_margin_and_the_mark(writer_has, outcome):
    terms = Terms(**COIN | {"counted_in": "future"}, future_symbol="F", future_margin=5_000_000)
    cash = [Cash("H", 5_000_000), Cash("W", writer_has)]
    inputs = one_call(terms=terms, cash=cash, holdings=[], pricing=Pricing(settlement=289_000_000))
    result = settle(inputs)
    assert (result.matches[0].outcome, result.accounts[0].legs[0].cash_settlement) == (outcome, 19_000_000)
    lots = [Lot("H", "F", "long", 1, DUE), Lot("W", "F", "short", 1, DUE)] if outcome == "delivered" else []
    assert (opened.lots(terms, by_symbol(inputs), result.accounts), result.transfers) == (lots, [])
    assert "initial margin of F, 5,000,000 rials. It also needs 19,000,000" in said(inputs, "W")
    assert "settlement price of the last trading day is missing" in refusal(
        settle, replace(inputs, pricing=Pricing())
    )
