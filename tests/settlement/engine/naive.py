"""A second, slow reading of the rules that walks contract by contract. It shares no code with the engine."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from math import floor


def half_up(value):
    return floor(Fraction(value) + Fraction(1, 2))


@dataclass
class Contract:
    opened_at: datetime
    client: str
    symbol: str
    side: str
    right: str
    strike: int
    day: int = 0  # on which it was covered; 0 if it was not

    @property
    def sells(self):
        return (self.side, self.right) in (("short", "C"), ("long", "P"), ("short", ""))


def in_time_order(contracts):
    return sorted(contracts, key=lambda c: (c.opened_at, c.client))


class Naive:
    def __init__(self, inputs):
        self.inputs, self.terms = inputs, inputs.terms
        self.clients = {client.code: client for client in inputs.clients}
        self.each = self.terms.size * self.terms.certificates_per_unit
        self.cash, self.asset, self.physical = Counter(), Counter(), Counter()
        self.fees = {"exchange": 0, "brokers": 0, "storage": 0}
        self.rejected, self.matches, self.moved = [], Counter(), Counter()

    def settle(self):
        self.price = self.reference_price()
        series = {one.symbol: one for one in self.inputs.series}
        contracts = in_time_order(
            Contract(
                lot.opened_at,
                lot.client,
                lot.symbol,
                lot.side,
                series[lot.symbol].right,
                series[lot.symbol].strike,
            )
            for lot in self.inputs.lots
            for _ in range(lot.quantity)
        )
        self.asked = self.requests(contracts, series)
        taking = contracts if self.terms.future else self.exercise_and_assign(contracts)
        for client in self.clients:
            for selling in (True, False):
                self.cover(client, selling, [c for c in taking if c.client == client and c.sells == selling])
        delivered = [
            pair for symbol in series for pair in self.pair([c for c in taking if c.symbol == symbol])
        ]
        for (symbol, long, short, outcome), quantity in self.matches.items():
            self.money(series[symbol], long, short, outcome, quantity)
        self.transfer([contract for pair in delivered for contract in pair])
        return {
            "reference_price": self.price,
            "matches": [
                {"symbol": symbol, "long": long, "short": short, "quantity": quantity, "outcome": outcome}
                for (symbol, long, short, outcome), quantity in self.matches.items()
            ],
            "rejected": self.rejected,
            "clients": {
                client: {
                    "cash": self.cash[client],
                    "asset": self.asset[client],
                    "physical": self.physical[client],
                }
                for key in self.matches
                for client in key[1:3]
            },
            "fees": self.fees,
        }

    def reference_price(self):
        pricing = self.inputs.pricing
        if self.terms.future:
            mean = Fraction(pricing.usd_buy + pricing.usd_sell) / 2
            return half_up(Fraction(pricing.usd_per_tonne) / 1000 * mean)
        weights = [price.volume for price in pricing.prices] if len(pricing.prices) > 1 else [1]
        value = sum(price.close * weight for price, weight in zip(pricing.prices, weights, strict=True))
        return half_up(Fraction(self.terms.certificates_per_unit * value, sum(weights)))

    def requests(self, contracts, series):
        timely, asked = defaultdict(list), {}
        for request in self.inputs.requests:
            if request.submitted_at.replace(microsecond=0) > self.terms.requests_due:
                self.rejected.append({"client": request.client, "symbol": request.symbol, "reason": "late"})
            else:
                timely[request.client, request.symbol].append(request)
        for (client, symbol), rows in timely.items():
            last = max(row.submitted_at for row in rows)
            quantity = min(row.quantity for row in rows if row.submitted_at == last)
            sides = {c.side for c in contracts if (c.client, c.symbol) == (client, symbol)}
            one = series[symbol]
            if quantity == 0:
                continue
            if not (sides if self.terms.future else "long" in sides):
                self.rejected.append({"client": client, "symbol": symbol, "reason": "no_position"})
            elif (one.right == "C" and self.price < one.strike) or (
                one.right == "P" and self.price > one.strike
            ):
                self.rejected.append({"client": client, "symbol": symbol, "reason": "out_of_the_money"})
            else:
                asked[client, symbol] = quantity
        return asked

    def exercise_and_assign(self, contracts):
        left, unassigned, taking = Counter(self.asked), Counter(), []
        for contract in contracts:
            if contract.side == "long" and left[contract.client, contract.symbol]:
                left[contract.client, contract.symbol] -= 1
                unassigned[contract.symbol] += 1
                taking.append(contract)
        for contract in contracts:
            if contract.side == "short" and unassigned[contract.symbol]:
                unassigned[contract.symbol] -= 1
                taking.append(contract)
        return taking

    def figures(self, name, client, day):
        second = self.inputs.second_day
        if day == 2 and second and not self.terms.future:
            rows = [row for row in getattr(second, name) if row.client == client]
            if rows or getattr(second, f"{name}_complete"):
                return rows
        return [row for row in getattr(self.inputs, name) if row.client == client]

    def holdings(self, client, day):
        own = ("", self.clients[client].broker)
        return sorted(
            row
            for row in self.figures("holdings", client, day)
            if row.asset in self.terms.deliverables
            and (row.supervising_broker in own or not self.terms.same_broker)
        )

    def means(self, client, selling, day):
        who = self.clients[client]
        if who.transfer_barred or (
            not who.vat_registered and (self.terms.vat_seller if selling else self.terms.vat_buyer)
        ):
            return 0
        if not selling:
            return sum(row.balance - row.blocked_margin for row in self.figures("cash", client, day))
        rows = self.holdings(client, day)
        certificates = sum(row.quantity - row.pledged for row in rows)
        return certificates // self.each + sum(row.physical for row in rows) // self.terms.size

    def cover(self, client, selling, own):
        def cost(contract):
            if selling:
                return 1
            return self.terms.size * (contract.strike or self.price * (1 + Fraction(self.terms.vat)))

        own.sort(key=lambda c: (c.side == "short", -c.strike if selling else c.strike))
        left = self.means(client, selling, 1)
        for place, contract in enumerate(own):
            certified = not self.terms.future or place < self.asked.get((client, contract.symbol), 0)
            if certified and left >= cost(contract):
                left, contract.day = left - cost(contract), 1
        if sum(contract.day for contract in own) < self.terms.minimum_delivery:
            for contract in own:
                contract.day = 0
        if self.terms.future or not self.inputs.second_day:
            return
        left = self.means(client, selling, 2)
        for contract in [c for c in own if c.day]:
            if left >= cost(contract):
                left -= cost(contract)
            else:
                contract.day = 0
        for contract in [c for c in own if not c.day and c.side == "long"]:
            if left >= cost(contract):
                left, contract.day = left - cost(contract), 2

    def pair(self, contracts):
        longs, shorts = (
            sorted(in_time_order(c for c in contracts if c.side == side), key=lambda c: c.day or 3)
            for side in ("long", "short")
        )
        for long, short in zip(longs, shorts, strict=True):
            if long.day and short.day:
                outcome = "delivered"
                yield long, short
            else:
                outcome = "short_default" if long.day else "long_default" if short.day else "both_default"
            self.matches[long.symbol, long.client, short.client, outcome] += 1

    def pay(self, payer, payee, amount):
        self.cash[payer] -= amount
        if payee in self.fees:
            self.fees[payee] += amount
        else:
            self.cash[payee] += amount

    def money(self, series, long, short, outcome, quantity):
        terms = self.terms
        worth = quantity * terms.size * self.price
        broker, exchange, damages, vat = (
            half_up(worth * Fraction(rate))
            for rate in (terms.broker_fee, terms.exchange_fee, terms.damages, terms.vat)
        )
        buyer, seller = (short, long) if series.right == "P" else (long, short)
        lapses = (
            not terms.future
            and not terms.holder_default_in_cash
            and outcome in ("long_default", "both_default")
        )
        fee_payers = (long, short)
        if outcome == "delivered":
            self.pay(buyer, seller, worth + vat if terms.future else quantity * terms.size * series.strike)
        elif not lapses:
            if not terms.future:
                self.pay(short, long, quantity * terms.size * abs(self.price - series.strike))
            if outcome != "both_default":
                guilty, wronged = (short, long) if outcome == "short_default" else (long, short)
                self.pay(guilty, wronged, damages)
                fee_payers = (guilty, guilty)
        for side, fee_payer in zip((long, short), fee_payers, strict=True):
            self.pay(side, "brokers", broker)
            self.pay(fee_payer, "exchange", exchange)

    def transfer(self, delivered):
        parcels = []  # one a contract: how it ranks, and what is in it
        for seller, count in sorted(Counter(c.client for c in delivered if c.sells).items()):
            rows = self.holdings(seller, 2)
            loose = {row.asset: row.quantity - row.pledged for row in rows}
            coins = {row.asset: row.physical for row in rows}
            taken = Counter()
            for _ in range(count):
                if whole := [asset for asset in loose if loose[asset] >= self.each]:
                    rank, parcel = (0, whole[0]), self.take(loose, self.each, whole)
                elif sum(loose.values()) >= self.each:
                    rank, parcel = (1, ""), self.take(loose, self.each, loose)
                else:
                    rank, parcel = (2, ""), self.take(coins, self.terms.size, coins)
                taken += parcel if rank[0] < 2 else Counter()
                parcels.append((rank, seller, parcel))
            for row in rows:
                if taken[row.asset]:
                    self.pay(
                        seller, "storage", half_up(Fraction(row.storage_fee * taken[row.asset], row.quantity))
                    )
        buyers = in_time_order(c for c in delivered if not c.sells)
        for (rank, seller, parcel), buyer in zip(sorted(parcels, key=lambda p: p[0]), buyers, strict=True):
            book = self.physical if rank[0] == 2 else self.asset
            book[seller] -= parcel.total()
            book[buyer.client] += parcel.total()
            for asset, amount in parcel.items() if rank[0] < 2 else ():
                self.moved[asset, seller, buyer.client] += amount

    @staticmethod
    def take(stock, wanted, assets):
        parcel = Counter()
        for asset in assets:
            if amount := min(stock[asset], wanted - parcel.total()):
                stock[asset] -= amount
                parcel[asset] = amount
        return parcel
