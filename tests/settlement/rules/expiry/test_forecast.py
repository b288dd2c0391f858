"""The forecast against the engine itself: what it says to bring is exactly what removes the default."""

from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from settlement.rules.expiry import means
from settlement.rules.expiry.forecast import Forecaster, by_symbol
from settlement.rules.expiry.inputs import Inputs, Pricing, Request, SecondDay, Series, Terms
from settlement.rules.expiry.results import Means
from settlement.rules.expiry.settle import settle
from settlement.rules.values import LONG, SHORT, Cash, Client, Holding, Lot

WHEN = datetime(2023, 11, 12, tzinfo=UTC)
RATES = Decimal("0.0004"), Decimal("0.001"), Decimal("0.01")
OPTION = Terms(False, 2, 10, "certificate", ("gold",), WHEN, *RATES)
FUTURE = Terms(True, 3, 1, "receipt", ("gold",), WHEN, *RATES, minimum_delivery=3, vat=Decimal("0.09"))
OPTIONS = {
    f"{right}{strike}": Series(f"{right}{strike}", right, strike)
    for right in "CP"
    for strike in (90, 100, 110)
}
FUTURES = {"F": Series("F")}

POSITION = st.tuples(st.sampled_from([LONG, SHORT]), st.integers(1, 6), st.integers(0, 7))
HOLDINGS = st.builds(
    lambda held, physical, pledged: Holding("X", "gold", held + pledged, physical, pledged=pledged),
    st.integers(0, 150),
    st.integers(0, 5),
    st.integers(0, 30),
)
CASH = st.builds(Cash, st.just("X"), st.integers(-300, 2500), st.integers(0, 500))
PRICES = st.sampled_from([85, 90, 97, 100, 103, 110, 121])


def books(series):
    return st.dictionaries(st.sampled_from(sorted(series)), POSITION, min_size=1)


def market(terms, series, price, book, holding, cash):
    """X against one counterparty, Y, who exercises everything: the full assignment that is forecast."""
    lots, requests = [], []
    for symbol, (side, position, requested) in book.items():
        lots += [
            Lot("X", symbol, side, position, WHEN),
            Lot("Y", symbol, SHORT if side == LONG else LONG, position, WHEN),
        ]
        requests += [Request("X", symbol, requested, WHEN), Request("Y", symbol, position, WHEN)]
    clients = [Client("X", "1", True), Client("Y", "1", True)]
    return Inputs(
        terms, list(series.values()), clients, lots, requests, [holding], [cash], Pricing(entered=price)
    )


def account(inputs):
    return settle(inputs).accounts[0]


def forecast(inputs, book, **options):
    rules = Forecaster(
        inputs.terms, {one.symbol: one for one in inputs.series}, inputs.pricing.entered, **options
    )
    stakes = [rules.stake(symbol, *held) for symbol, held in book.items()]
    return rules.line("X", stakes, means.first_day(inputs).means("X"))


def brought(line, holding, cash, less=None):
    """The figures after bringing what the line names; for `less`, one certificate or rial short of it."""
    more = {need.selling: need.bring - (need is less) for need in line.needs}
    return {
        "holdings": [holding._replace(quantity=holding.quantity + more.get(True, 0))],
        "cash": [cash._replace(balance=cash.balance + more.get(False, 0))],
    }


def uncovered(inputs):
    return sum(stake.uncovered for stake in account(inputs).stakes)


@settings(max_examples=300)
@given(books(OPTIONS), PRICES, HOLDINGS, CASH)
def test_bringing_exactly_what_is_named_removes_an_options_default(book, price, holding, cash):
    inputs = market(OPTION, OPTIONS, price, book, holding, cash)
    line = forecast(inputs, book)
    assert line.stakes == account(inputs).stakes
    assert line.defaults == bool(line.needs)
    assert uncovered(replace(inputs, **brought(line, holding, cash))) == 0
    for need in line.needs:
        assert uncovered(replace(inputs, **brought(line, holding, cash, need))) > 0
    summed = by_symbol([line])
    assert {symbol: sum(parts.values()) for (symbol, _), parts in summed.items()} == {
        symbol: held[1] for symbol, held in book.items()
    }


@settings(max_examples=150)
@given(books(OPTIONS), PRICES, HOLDINGS, CASH)
def test_bringing_exactly_what_is_advised_also_leaves_no_debt(book, price, holding, cash):
    inputs = market(OPTION, OPTIONS, price, book, holding, cash)
    line = forecast(inputs, book)
    result = account(replace(inputs, **brought(line._replace(needs=line.advice), holding, cash)))
    assert (sum(stake.uncovered for stake in result.stakes), result.debt) == (0, 0)


@settings(max_examples=200)
@given(books(FUTURES), PRICES, HOLDINGS, CASH)
def test_a_future_also_needs_its_certificate_and_the_minimum(book, price, holding, cash):
    side, position, _ = book["F"]
    holding = holding._replace(quantity=holding.quantity % 20 + holding.pledged, physical=0)
    inputs = market(FUTURE, FUTURES, price, book, holding, cash)
    line = forecast(inputs, book)
    assert line.stakes == account(inputs).stakes
    certified = market(FUTURE, FUTURES, price, {"F": (side, position, position)}, holding, cash)
    hopeless = position if position < FUTURE.minimum_delivery else 0
    assert uncovered(replace(certified, **brought(line, holding, cash))) == hopeless
    for need in line.needs:
        assert uncovered(replace(certified, **brought(line, holding, cash, need))) > 0
    said = list(Forecaster(FUTURE, FUTURES, price).obstacles(line))
    assert line.defaults == bool(line.needs or said)


@settings(max_examples=300)
@given(books(OPTIONS), PRICES, HOLDINGS, CASH, HOLDINGS, CASH)
def test_after_notices_it_removes_every_default_that_still_can_be(
    book, price, holding, cash, holding_2, cash_2
):
    inputs = market(OPTION, OPTIONS, price, book, holding, cash)
    noticed = account(inputs)
    now = account(replace(inputs, second_day=SecondDay([holding_2], [cash_2])))
    line = Forecaster(OPTION, OPTIONS, price, noticed=True).line(
        "X", noticed.stakes, noticed.means, now.second_means
    )
    assert line.stakes == now.stakes
    lost = sum(stake.uncovered for stake in noticed.stakes if stake.side == SHORT)
    assert uncovered(replace(inputs, second_day=SecondDay(**brought(line, holding_2, cash_2)))) == lost
    for need in line.needs:
        assert (
            uncovered(replace(inputs, second_day=SecondDay(**brought(line, holding_2, cash_2, need)))) > lost
        )


def test_a_figure_that_is_not_loaded_is_no_sure_default():
    rules = Forecaster(OPTION, OPTIONS, 105, unknown=[False])
    line = rules.line("X", [rules.stake("C90", LONG, 3, 2)], Means())
    assert (line.defaults, line.needs[0].bring, line.needs[0].known) == (False, 2 * 2 * 90, False)
    assert line.lapses == [("C90", 3, 1, 2 * 15)]
    barred = rules.line("X", line.stakes, Means(barred=True))
    assert barred.defaults
    assert "barred" in str(next(rules.obstacles(barred)))
