import json
import math
import random
from collections import Counter, defaultdict
from dataclasses import replace
from datetime import time, timedelta
from decimal import Decimal
from fractions import Fraction
from math import floor

import pytest

from settlement.rules.day import covered, lots, prices, records, supervision
from settlement.rules.day.close import close
from settlement.rules.day.inputs import (
    Block,
    Carry,
    Entered,
    Inputs,
    Listed,
    Maker,
    MarginTerms,
    Month,
    Trade,
)
from settlement.rules.values import Cash, Client, Holding, Lot, Price
from tahvil.hashing import canonical
from tahvil.persian.dates import at, format_day, parse_clock, parse_day
from tests.support import refusal

START = parse_day("1400/10/01")
SERIES = [Listed("F", "cu"), Listed("C", "gb", "C", 3_000_000), Listed("P", "gb", "P", 3_000_000)]
CLIENTS = [Client(code, f"broker {n % 2}") for n, code in enumerate("abcdef")]
FEES = {
    "broker_fee": Decimal("0.0008"),
    "exchange_fee": Decimal("0.0004"),
    "regulator_fee": Decimal("0.00016"),
}


def date(n):
    return START + timedelta(days=n)


def day(n, *trades, copper=None, **more):
    """Day n of a market that never rests. A trade is its time, symbol, price, quantity, buyer and seller."""
    hours = [at(date(n), clock) for clock in (time(10), time(15), time(10, 30))]
    rates = (Decimal("0.15"), Decimal(0), 1_000_000, Decimal("0.7"))
    future = Month("copper", "1400/12/01", MarginTerms(100, *rates), *hours, format_day(date(n - 2)), **FEES)
    band = Decimal("0.05")
    future = replace(
        future, tick=100, next_tick=100, band=band, next_band=band, settlement_volume=Decimal("0.3")
    )
    terms = MarginTerms(1, Decimal("0.2"), Decimal("0.1"), 50_000, Decimal("0.7"))
    option = Month(
        "gold", "1400/12/01", terms, *hours, "", strike_interval=100_000, deliverables=("G",), **FEES
    )
    return Inputs(
        format_day(date(n)),
        {"cu": replace(future, **copper or {}), "gb": option},
        SERIES,
        CLIENTS,
        [Trade(str(k), at(date(n), parse_clock(when)), *rest) for k, (when, *rest) in enumerate(trades, 1)],
        **{"prices": [Price("G", 3_000_000, 1)], **more},
    )


def run(*days):
    results, carry = [], Carry()
    for inputs in days:
        results.append(close(carry, inputs))
        carry = results[-1].carry
    return results


def found(result):
    return {(one.kind, one.trade or one.client) for one in result.findings}


def test_a_future_settles_on_the_last_part_of_the_volume_and_an_option_on_all_of_it():
    deals = [("11:00", 1000, 7), ("12:00", 2000, 2), ("13:00", 3000, 2)]
    [result] = run(day(0, *((when, symbol, *rest, "a", "b") for when, *rest in deals for symbol in "FC")))
    # 3.3 contracts, taken up to 4: 2 at 3,000 and 2 at 2,000.
    assert {quote.symbol: quote.price for quote in result.quotes} == {"F": 2500, "C": 1545}


def test_a_closing_of_format_1_keeps_its_window_of_exactly_that_part():
    deals = [("11:00", 1000, 7), ("12:00", 2000, 2), ("13:00", 3000, 2)]
    stored = json.loads(
        canonical(records.inputs_to_json(day(0, *((when, "F", *rest, "a", "b") for when, *rest in deals))))
    )
    del stored["whole_window"], stored["opening"]
    [result] = run(records.inputs_from_json(stored))
    assert result.quotes[0].price == 2606  # 2 at 3,000 and 1.3 at 2,000


def test_trades_of_one_second_go_by_their_number():
    trades = day(0, *[("11:00", "F", 100, 1, "a", "b")] * 10).trades
    assert [trade.trade for trade in prices.in_order(reversed(trades))][-2:] == ["9", "10"]


def test_the_band_is_rounded_inward():
    assert prices.band(2_333_333, Decimal("0.05"), 100) == (2_216_700, 2_449_900)
    assert prices.band(2_000_000, Decimal("0.05"), 100) == (1_900_000, 2_100_000)


def test_a_price_with_no_trades_is_stale_unless_staff_enter_one():
    first, entered = day(0, ("11:00", "C", 500, 1, "a", "b")), Entered(close={"C": 700})
    quotes = [result.quotes[0] for result in run(first, day(1), day(2, entered=entered))]
    assert [(quote.source, quote.price) for quote in quotes] == [
        ("traded", 500),
        ("stale", 500),
        ("entered", 700),
    ]
    assert "cannot be entered" in refusal(run, replace(first, entered=entered))


def test_a_future_halts_until_its_auction_trades_and_that_price_is_the_bands_base():
    trades = [("10:15", 2_000_000), ("10:30", 2_000_000), ("10:30:02", 2_000_000), ("11:00", 2_100_100)]
    halted, still, opened = run(
        day(0, copper={"launched": True}),
        day(1),
        day(2, *((when, "F", price, 3, "a", "b") for when, price in trades)),
    )
    assert found(halted) == found(still) == {("halt", "")}
    assert (opened.quotes[0].auction_price, opened.quotes[0].auction_volume) == (2_000_000, 6)
    assert found(opened) == {("outside_hours", "1"), ("outside_band", "4")}


def test_odd_trades_are_reported_and_kept():
    limits = {"largest_order": 25, "position_limit": 30}
    _, result = run(
        day(0, ("10:30", "F", 2_000_000, 1, "a", "b")),
        day(
            1,
            ("10:00", "F", 2_000_050, 1, "a", "b"),
            ("11:00", "F", 1_899_900, 1, "a", "b"),
            ("15:00:01", "F", 2_100_000, 1, "a", "b"),
            ("15:00", "F", 1_900_000, 26, "a", "b"),
            ("12:00", "F", 2_000_000, 25, "c", "c"),
            ("12:00", "F", 2_000_000, 1, "a", "d"),
            copper=limits,
        ),
    )
    assert found(result) == {
        *[("off_tick", "1"), ("outside_band", "2"), ("outside_hours", "3"), ("too_large", "4")],
        *[("self_trade", "5"), ("over_limit", "a")],
    }
    assert result.quotes[0].open_interest == 31


@pytest.mark.parametrize(
    ("own", "open_interest", "limit"),
    [
        (None, 90_000, 1500),
        (4000, 1000, 1500),
        (4000, 25_009, 2500),
        (4000, 90_000, 4000),
        (800, 90_000, 800),
    ],
)
def test_a_market_makers_raised_limit_stops_at_its_share_of_open_interest(own, open_interest, limit):
    month = replace(
        day(0).months["cu"], position_limit=500, market_maker_limit=1500, market_maker_share=Decimal("0.1")
    )
    assert supervision.position_limit(month, Maker("a", "copper", own), open_interest) == limit
    assert supervision.position_limit(month, None, open_interest) == 500


def test_collateral_is_capped_at_the_exercise_value():
    trades = [("11:00", "P", 500, 2, "a", seller) for seller in "bc"]
    cash = [Cash("a", 10**9), Cash("b", 10**9, 6_000_000), Cash("c", 10**9, 6_000_001)]
    assert found(*run(day(0, *trades, cash=cash))) == {("over_cap", "c")}


def test_a_new_futures_margin_waits_two_days():
    days = (day(n, ("10:30", "F", price, 1, "a", "b")) for n, price in enumerate([19, 20, 21, 22, 22, 22]))
    days = [replace(one, trades=[t._replace(price=t.price * 100_000) for t in one.trades]) for one in days]
    results = run(*days)
    assert [result.quotes[0].initial // 100_000 for result in results] == [300, 300, 300, 315, 330, 345]
    assert len(results[-1].carry.margins["copper"]) == 3


def test_a_call_comes_only_below_the_minimum_and_asks_for_the_required():
    trades = [("11:00", "C", 100_000, 1, "a", seller) for seller in "bc"]
    enough = 490_000 - 100_000 + 136  # the minimum, less the premium, plus the fees
    [result] = run(day(0, *trades, cash=[Cash("a", 10**6), Cash("b", enough), Cash("c", enough - 1)]))
    assert [(one.required, one.call) for one in result.accounts] == [(0, 0), (700_000, 0), (700_000, 210_001)]


@pytest.mark.parametrize(
    ("price", "new"),
    [(305, []), (320, [330]), (321, [330]), (341, [330, 340, 350]), (280, [270]), (269, [260, 270])],
)
def test_strikes_are_proposed_when_the_price_leaves_the_ladder(price, new):
    assert prices.new_strikes([280, 290, 300, 310, 320], price, 10) == new


def test_no_strike_of_zero_is_proposed():
    assert prices.new_strikes([10, 20], 4, 10) == []


def test_a_block_shrinks_to_the_holdings_and_the_position_and_stays_shrunk():
    def held(n):
        return [Holding("b", "G", n)]

    results = run(
        day(0, ("11:00", "C", 500, 9, "a", "b"), holdings=held(20), requests=[Block("b", "C", 8)]),
        day(1, holdings=held(6)),
        day(2, holdings=held(20)),
        day(3, ("11:00", "C", 500, 5, "b", "a"), holdings=held(20)),
    )
    lines = [result.accounts[1].lines[0] for result in results]
    assert [(line.covered, line.initial // 650_000) for line in lines] == [(8, 1), (6, 3), (6, 3), (4, 0)]
    assert [len(result.findings) for result in results] == [0, 1, 0, 1]


def test_a_nearer_call_spares_the_certificates_that_only_a_later_one_can_use():
    month = replace(day(0).months["gb"], certificates_per_unit=100)
    months = {"near": replace(month, last_day="1400/11/01", deliverables=("G", "H")), "far": month}
    calls = {Listed("N", "near", "C", 1): 1, Listed("L", "far", "C", 1): 2}
    holdings = [Holding("a", "G", 199), Holding("a", "H", 100, supervising_broker="other")]
    assert covered.back(CLIENTS[0], calls, months, holdings)[0] == {"N": 1, "L": 1}
    months["near"] = replace(months["near"], same_broker=True)
    assert covered.back(CLIENTS[0], calls, months, holdings)[0] == {"N": 1, "L": 0}
    assert covered.back(CLIENTS[0]._replace(transfer_barred=True), calls, months, holdings)[1] == []


def test_files_may_split_lots_but_not_move_them():
    noon = at(START, time(12))
    lot = Lot("a", "F", "long", 5, noon)
    assert lots.differences([lot], [lot._replace(quantity=2), lot._replace(quantity=3)]) == []
    sooner = noon - timedelta(hours=1)
    [moved] = lots.differences([lot], [lot._replace(opened_at=sooner)])
    assert moved == ("a", "F", 5, 5, noon.isoformat(), sooner.isoformat())
    assert lots.differences([lot], [lot._replace(side="short")])[0][:4] == ("a", "F", 5, -5)


def test_absurd_amounts_are_refused():
    assert "too large" in refusal(run, day(0, ("10:30", "F", 10**17, 25, "a", "b")))


def random_days(seed):
    dice, days = random.Random(seed), []
    for n in range(7):
        trades = [
            (
                f"{dice.randint(10, 14)}:{dice.choice(['00', '30'])}",
                symbol := dice.choice("FFCP"),
                dice.randint(1_900_000, 2_100_000) if symbol == "F" else dice.randint(1, 300_000),
                dice.randint(1, 30),
                *dice.choices("abcdef", k=2),
            )
            for _ in range(dice.choice([0, 3, 25]))
        ]
        last = {"last_day": format_day(date(6)), "final_price": 2_012_345 if n == 6 else None}
        days.append(day(n, *trades, copper=last))
    return days


def half_up(exact):
    return floor(exact + Fraction(1, 2))


@pytest.mark.parametrize("seed", range(40))
def test_seeded_weeks_agree_with_a_model_that_counts_one_contract_at_a_time(seed):
    days = random_days(seed)
    marks, profit, contracts = Counter(), Counter(), defaultdict(list)
    for inputs, result in zip(days, run(*days), strict=True):
        income = sum(result.fees.brokers.values()) + result.fees.exchange + result.fees.regulator
        assert income + sum(one.mark + one.premium + one.fees for one in result.accounts) == 0
        marks.update({one.client: one.mark for one in result.accounts})
        paid, tape = Counter(), []
        for _, when, symbol, price, quantity, buyer, seller in sorted(
            inputs.trades, key=lambda t: (t[1], int(t[0]))
        ):
            value = price * quantity * (100 if symbol == "F" else 1)
            tape += [price] * quantity * (symbol == "F")
            for client, side, sign in ((buyer, "long", 1), (seller, "short", -1)):
                paid[client] += sum(half_up(value * Fraction(rate)) for rate in FEES.values())
                if symbol == "F":
                    profit[client] += sign * (2_012_345 - price) * quantity * 100
                else:
                    paid[client] += sign * value
                queue = contracts[client, symbol]
                for _ in range(quantity * (buyer != seller)):
                    queue.pop(0) if queue and queue[0][0] != side else queue.append((side, when))
        assert Counter({one.client: -one.premium - one.fees for one in result.accounts}) == paid
        opened = [(*lot[:3], lot.opened_at) for lot in result.carry.lots for _ in range(lot.quantity)]
        assert opened == [(*stake, *one) for stake in sorted(contracts) for one in contracts[stake]]
        if tape and inputs is not days[-1]:
            last = tape[-math.ceil(Fraction(len(tape) * 3, 10)) :]
            assert result.carry.prices["F"] == half_up(Fraction(sum(last), len(last)))
    assert marks == profit


@pytest.mark.parametrize("seed", range(5))
def test_neither_the_order_of_rows_nor_being_stored_changes_a_result(seed):
    carry = Carry()
    for inputs in random_days(seed):
        result = close(carry, inputs)
        shuffled = replace(inputs, trades=inputs.trades[::-1], series=SERIES[::-1], clients=CLIENTS[::-1])
        stored = records.inputs_from_json(json.loads(canonical(records.inputs_to_json(shuffled))))
        assert records.result_hash(close(carry, stored)) == records.result_hash(result)
        carry = records.carry_from_json(json.loads(canonical(records.carry_to_json(result.carry))))
        assert carry == result.carry
