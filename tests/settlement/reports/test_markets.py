"""The reports of the example markets, beside their trades and the figures of a separate implementation."""

import csv
import json
from collections import Counter, defaultdict
from fractions import Fraction

import pytest

from contracts.models import Series
from settlement.demo.walk import EXAMPLES
from settlement.files.market import open_market
from settlement.models import Entry
from settlement.month import fee_statements
from settlement.replay.player import Player
from tahvil.money import share
from tahvil.persian.dates import parse_day
from tahvil.persian.periods import Period
from tests.settlement.reports.support import report
from tests.support import drain


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


class Played:
    def __init__(self, folder):
        self.expected = json.loads((folder / "expected.json").read_text("utf-8"))
        self.brokers = {row["client"]: row["broker"] for row in rows_of(folder / "clients.csv")}
        self.trades = defaultdict(list)
        for day in self.expected["days"]:
            for row in rows_of(folder / day.replace("/", "-") / "trades.csv"):
                self.trades[day, row["symbol"]].append(row | {n: int(row[n]) for n in ("price", "quantity")})
        self.expiries = {one.symbol: one.expiry for one in Series.objects.select_related("expiry__product")}

    def spec(self, day, symbol):
        return self.expiries[symbol].spec_on(parse_day(day))


def check_bulletin(market):
    rows = {(row["day"], row["symbol"]): row for row in report("bulletin")}
    assert rows.keys() >= market.trades.keys()
    for day, figures in market.expected["days"].items():
        assert {symbol: rows[day, symbol]["close"] for symbol in figures["prices"]} == figures["prices"]
    positions, interest = defaultdict(Counter), Counter()
    for (day, symbol), row in rows.items():
        trades = sorted(market.trades.get((day, symbol), []), key=lambda trade: trade["traded_at"])
        prices, size = [trade["price"] for trade in trades] or [None], market.spec(day, symbol).size
        for trade in trades:
            positions[symbol][trade["buyer"]] += trade["quantity"]
            positions[symbol][trade["seller"]] -= trade["quantity"]
        before, interest[symbol] = interest[symbol], (+positions[symbol]).total()
        active = {trade[side] for trade in trades for side in ("buyer", "seller")}
        wanted = {
            "volume": sum(trade["quantity"] for trade in trades),
            "value": sum(trade["quantity"] * trade["price"] * size for trade in trades),
            **{"first": prices[0], "last": prices[-1], "high": max(prices), "low": min(prices)},
            "open_interest": interest[symbol],
            "open_interest_change": interest[symbol] - before,
            "buyers": len({trade["buyer"] for trade in trades}),
            "clients": len(active),
            "brokers": len({market.brokers[client] for client in active}),
        }
        assert {name: row[name] for name in wanted} == wanted, (day, symbol)


def check_fees(market):
    trading = Counter()
    for (day, symbol), trades in market.trades.items():
        spec, product = market.spec(day, symbol), market.expiries[symbol].product.code
        for trade in trades:
            value = trade["price"] * trade["quantity"] * spec.size
            for client in (trade["buyer"], trade["seller"]):
                trading["broker", market.brokers[client], product] += share(value, spec.trading_fee_broker)
                trading["exchange", "", product] += share(value, spec.trading_fee_exchange)
                trading["regulator", "", product] += share(value, spec.trading_fee_regulator)
    delivery = Counter()
    for code, result in market.expected["expiries"].items():
        for payee, name in (("exchange", "exchange"), ("broker", "brokers"), ("warehouse", "storage")):
            delivery[payee, code[: -len("-1403-07")]] += result["fees"][name]
    rows, delivered, paid = report("fees"), Counter(), Counter()
    for row in rows:
        delivered[row["payee"], row["product"]] += row["delivery"]
        paid[row["payee"]] += row["amount"]
    assert Counter({(row["payee"], row["code"], row["product"]): row["trading"] for row in rows}) == trading
    assert delivered == delivery
    stated = [one.fees for one in fee_statements.of_month(Period.month_of(parse_day("1403/07/01")))]
    for payee in ("broker", "exchange", "regulator"):
        assert sum(getattr(fees, f"{payee}_fee") for fees in stated) == paid[payee]


def check_accounts(market):
    opening = 0
    for day, figures in market.expected["days"].items():
        rows = {row["account"]: row for row in report("trial-balance", day, day)}
        balances = sum(own["balance"] for own in figures["clients"].values())
        assert (rows["client"]["opening"], rows["client"]["closing"]) == (opening, -balances), day
        assert sum(row["debit"] - row["credit"] for row in rows.values()) == 0
        opening = -balances
    amounts = Entry.objects.filter(asset=Entry.RIALS).values_list("amount", flat=True)
    gained = sum(amount for amount in amounts if amount > 0)
    for rows in (report("trial-balance"), report("journal")):
        assert sum(row["debit"] for row in rows) == sum(row["credit"] for row in rows) == gained


def check_deliveries(market):
    matched, defaulted, moved = Counter(), Counter(), Counter()
    for code, result in market.expected["expiries"].items():
        moved[code] = sum(max(own["asset"], 0) for own in result["clients"].values())
        for match in result["matches"]:
            matched[match["symbol"], "exercised"] += match["quantity"]
            matched[match["symbol"], "delivered"] += match["quantity"] * (match["outcome"] == "delivered")
            for side in ("long", "short"):
                defaulted[match[side]] += match["quantity"] * (
                    match["outcome"] in (f"{side}_default", "both_default")
                )
    rows = report("deliveries")
    assert (
        Counter({(row["symbol"], name): row[name] for row in rows for name in ("exercised", "delivered")})
        == matched
    )
    assert Counter({row["client"]: row["contracts"] for row in report("defaults")}) == defaulted
    for code, net in moved.items():  # a client that both gives and receives shows only its net
        assert sum(row["quantity"] for row in report("vaults") if row["expiry"] == code) >= net


def check_positions(market):
    day, figures = next(iter(market.expected["days"].items()))
    held = {
        (client, symbol): position
        for client, own in figures["clients"].items()
        for symbol, position in own["positions"].items()
    }
    rows = report("large-positions", day, day)
    assert {
        (row["clients"], row["symbol"]): row["contracts"] * (1 if row["side"] == "long" else -1)
        for row in rows
    } == held
    for row in rows:
        interest = sum(max(position, 0) for (_, symbol), position in held.items() if symbol == row["symbol"])
        assert abs(row["share"] - Fraction(100 * row["contracts"], interest)) <= 0.0051


@pytest.mark.parametrize(
    "name", ["small", "five-expiries", pytest.param("two-bar-months", marks=pytest.mark.slow)]
)
def test_a_markets_reports_agree_with_its_trades_and_its_expected_figures(name, operator, approver):
    folder = EXAMPLES / "markets" / name
    list(Player(open_market(folder), operator, approver, drain).play())
    market = Played(folder)
    for check in (check_bulletin, check_fees, check_accounts, check_deliveries, check_positions):
        check(market)
