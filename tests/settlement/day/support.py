"""Small markets for the daily tests."""

from settlement.demo.trading import GOLD, Market
from tests.support import drain

COPPER, CALL, HIGHER_CALL, PUT = "COPBA00", "GBAZ02C300", "GBAZ02C310", "GBAZ02P290"
RICH = [(client, 10**11) for client in "ABC"]


class Story(Market):
    """Clients A and B are broker 001's, and C is 002's."""

    def __init__(self, operator):
        super().__init__(operator, drain)

    def load(self, date, *trades, first=1, **tables):
        """A trade is its time, symbol, price, quantity, buyer and seller."""
        rows = [(f"{date}-{n}", f"{date} {when}", *rest) for n, (when, *rest) in enumerate(trades, first)]
        return super().load(date, **({"trades": rows} if rows else {}) | tables)

    def day(self, date, *trades, **tables):
        return self.close(self.load(date, *trades, **tables))

    def gold(self, date, *trades, price=3_000_000, cash=RICH, **tables):
        return self.day(date, *trades, prices=[(GOLD, price, 1)], cash=cash, **tables)

    def copper(self):
        """Its first day: A buys 10 from C in the auction."""
        return self.day("1400/09/27", ("10:30", COPPER, 2_000_000, 10, "A", "C"), cash=RICH)

    def called(self):
        """A writes 10 calls with too little money."""
        cash = [("A", 1_000_000), ("C", 10**9)]
        return self.gold(
            "1402/07/18", ("11:00", CALL, 150_000, 10, "C", "A"), cash=cash, holdings=[("A", GOLD, 12)]
        )
