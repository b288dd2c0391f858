"""A made-up old system and its bank, which share no code with Tahvil. Days are those of `House`."""

from collections import Counter

from tests.settlement.book.support import BAR_CALL, BROKERS, COPPER, GOLD, date

UNDERLYING = 4_400_000
FUTURES_MARGIN = 31_500_000  # while copper stays between 2,000,000 and 2,099,999
COVERED = 4  # of W's calls
DEBT = 500_000  # D's, to its broker
CALL_DUE = f"{date(2)} 11:00"


class OldSystem:
    """A market in mid-life, at the end of day 1. The bank does at once whatever it says."""

    def __init__(self):
        self.prices = {COPPER: 2_000_000, BAR_CALL: 450_000}
        self.positions = Counter(
            {("A", COPPER): 5, ("C", COPPER): -5, ("B", BAR_CALL): 10, ("W", BAR_CALL): -10}
        )
        self.balances = {"A": 10**9, "B": 10**9, "C": 10**9, "D": -DEBT, "W": 50_000_000}

    def required(self, client):
        written = max(-self.positions[client, BAR_CALL], 0) - COVERED * (client == "W")
        each = UNDERLYING // 5 + max(self.prices[BAR_CALL], 400_000)
        return abs(self.positions[client, COPPER]) * FUTURES_MARGIN + written * each

    def close(self, trades, wrong_prices=None):
        """A day's trades in one symbol all have one price."""
        before = self.prices[COPPER]
        self.prices |= {symbol: price for symbol, price, *_ in trades} | (wrong_prices or {})
        for client in self.balances:
            self.balances[client] += self.positions[client, COPPER] * 100 * (self.prices[COPPER] - before)
        for symbol, price, quantity, buyer, seller in trades:
            if symbol == COPPER:
                paid, fees = 0, price * 100 * quantity * 6 // 10_000
            else:
                paid, fees = price * quantity, price * quantity * 12 // 10_000
            for client, sign in ((buyer, 1), (seller, -1)):
                self.positions[client, symbol] += sign * quantity
                self.balances[client] -= sign * paid + fees

    def at_the_bank(self):
        return {client: max(balance, 0) for client, balance in self.balances.items()}

    def blocked(self):
        return {client: self.required(client) for client in self.balances}

    def figures(self):
        """The files to compare, as rows by kind."""
        return {
            "old-accounts": [
                (code, held, *[self.required(code)] * 2) for code, held in self.balances.items()
            ],
            "old-positions": [(*stake, position) for stake, position in self.positions.items()],
            "old-prices": list(self.prices.items()),
        }

    def to_move_in(self):
        """The files to move in from, as rows by kind."""
        owing = {"D": (DEBT, DEBT, CALL_DUE)}
        return {
            "old-accounts": [
                (*row, *owing.get(row[0], ("", "", ""))) for row in self.figures()["old-accounts"]
            ],
            "positions": [
                (BROKERS[code], code, symbol, "long" if held > 0 else "short", abs(held), f"{date(1)} 11:00")
                for (code, symbol), held in self.positions.items()
            ],
            "old-prices": [(symbol, price, date(1)) for symbol, price in self.prices.items()],
            "prices": [(GOLD, UNDERLYING, 1)],
            "holdings": [("W", GOLD, 6, 0, "", 0, COVERED)],
            "covers": [("W", BAR_CALL, COVERED)],
        }
