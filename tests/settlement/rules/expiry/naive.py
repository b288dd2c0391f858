"""A second, slow reading of the rules that walks contract by contract. It shares no code with the engine."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from hashlib import shake_256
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
        self.futures = Counter()  # the positions that exercise opens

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
            own = [c for c in taking if c.client == client]
            if self.terms.future_symbol:
                self.cover(client, False, own)
                continue
            for selling in (True, False):
                self.cover(client, selling, [c for c in own if c.sells == selling])
        delivered = [
            pair for symbol in series for pair in self.pair([c for c in taking if c.symbol == symbol])
        ]
        for (symbol, long, short, outcome), quantity in self.matches.items():
            self.money(series[symbol], long, short, outcome, quantity)
        performed = [contract for pair in delivered for contract in pair]
        if self.terms.future_symbol:
            for contract in performed:
                self.futures[contract.client] += -1 if contract.sells else 1
        else:
            self.transfer(performed)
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
        if self.terms.future_symbol or self.terms.final_price == "settlement":
            return pricing.settlement
        if self.terms.future and self.terms.final_price == "dollars":
            mean = Fraction(pricing.usd_buy + pricing.usd_sell) / 2
            return half_up(Fraction(pricing.usd_per_tonne) / 1000 * mean)
        return self.spot()

    def spot(self):
        pricing = self.inputs.pricing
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
        for c in contracts if self.terms.automatic_from else ():
            gain = self.price - c.strike if c.right == "C" else c.strike - self.price
            if c.side == "long" and (c.client, c.symbol) not in timely and gain >= self.terms.automatic_from:
                asked[c.client, c.symbol] = asked.get((c.client, c.symbol), 0) + 1
        return asked

    def exercise_and_assign(self, contracts):
        left, unassigned, taking = Counter(self.asked), Counter(), []
        for contract in contracts:
            if contract.side == "long" and left[contract.client, contract.symbol]:
                left[contract.client, contract.symbol] -= 1
                unassigned[contract.symbol] += 1
                taking.append(contract)
        for symbol, count in unassigned.items():
            written = [c for c in contracts if (c.symbol, c.side) == (symbol, "short")]
            shares = self.shares([c.client for c in written], count, symbol)
            for contract in written:
                if shares[contract.client]:
                    shares[contract.client] -= 1
                    taking.append(contract)
        return taking

    def shares(self, writers, count, symbol):
        """`writers` has a name for each written contract, in time order."""
        if self.terms.assignment == "time":
            return Counter(writers[:count])
        if self.terms.assignment == "pro_rata":
            exact = {w: Fraction(count * writers.count(w), len(writers)) for w in writers}
            shares = Counter({writer: floor(share) for writer, share in exact.items()})
            while shares.total() < count:
                shares[max(exact, key=lambda w: (exact[w] - shares[w], -writers.index(w)))] += 1
            return shares
        row, drawn = sorted(writers, key=writers.index), []
        draws = min(count, len(row) - count)
        stream = shake_256(f"{self.terms.seed}:{symbol}".encode()).digest(8 * draws)
        for turn in range(draws):
            among = len(row) - draws + turn + 1
            place = int.from_bytes(stream[8 * turn : 8 * turn + 8], "big") % among
            drawn.append(among - 1 if place in drawn else place)
        return Counter(writer for place, writer in enumerate(row) if (place in drawn) == (draws == count))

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
            if self.terms.future_symbol:
                mark = self.terms.size * abs(self.price - contract.strike)
                return self.terms.future_margin + (mark if contract.side == "short" else 0)
            return self.terms.size * (contract.strike or self.price * (1 + Fraction(self.terms.vat)))

        own.sort(key=lambda c: (c.side == "short", c.sells, -c.strike if c.sells else c.strike))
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
        if outcome == "delivered" and terms.future_symbol:
            self.pay(seller, buyer, quantity * terms.size * (self.price - series.strike))
        elif outcome == "delivered":
            self.pay(buyer, seller, worth + vat if terms.future else quantity * terms.size * series.strike)
        elif not lapses:
            if not terms.future:
                self.pay(short, long, quantity * terms.size * abs(self.price - series.strike))
            if outcome != "both_default":
                guilty, wronged = (short, long) if outcome == "short_default" else (long, short)
                self.pay(guilty, wronged, damages)
                if terms.price_difference:
                    hurt = self.price - self.spot() if guilty == buyer else self.spot() - self.price
                    self.pay(guilty, wronged, quantity * terms.size * max(hurt, 0))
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
