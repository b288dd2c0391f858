"""Comparing a day with an old system that has one wrong price and one more trade."""

import os
from collections import Counter

from django.contrib.auth.models import User

from settlement.benchmark.comparable import work
from settlement.benchmark.meters import cpu, peak
from settlement.book import accounts
from settlement.files import kinds
from settlement.intake import receiving
from settlement.models import Cause, Closing, Difference
from tahvil.tables.writer import to_csv

_WRONG_BY = 100_000  # rials


def _files(closing: Closing) -> dict[str, bytes]:
    book = accounts.of()
    prices = dict(closing.quotes.values_list("symbol", "price"))
    positions = Counter(
        {(code, line.symbol): line.position for code in book for line in book[code].positions}
    )
    # An option out of the money, whose margin moves with its price rial for rial.
    wrong, other = max(symbol for symbol in prices if "C" in symbol[4:]), min(prices)
    prices[wrong] = (prices[wrong] or 0) + _WRONG_BY
    buyer, seller = sorted(code for code, symbol in positions if symbol == other)[:2]
    positions.update({(buyer, other): 1, (seller, other): -1})
    margins = (
        (code, own.balance, own.required + _WRONG_BY * max(-positions[code, wrong], 0))
        for code, own in book.items()
    )
    return {
        kinds.OLD_ACCOUNTS: to_csv([("client", "balance", "required"), *margins]),
        kinds.OLD_POSITIONS: to_csv(
            [("client", "symbol", "position"), *((*stake, held) for stake, held in positions.items())]
        ),
        kinds.OLD_PRICES: to_csv([("symbol", "close"), *prices.items()]),
    }


def compare_last_day() -> dict[str, float]:
    """Time all from the arrival of the three files until the differences are stored."""
    closing, operator = Closing.objects.latest("id"), User.objects.get(username="operator")
    files = _files(closing)

    def compare() -> None:
        for kind, data in files.items():
            receiving.receive(kind, data, f"{kind}.csv", operator, for_market=True, as_of=closing.day.day)
        work()

    return {
        "seconds": cpu(compare),
        "memory": peak(os.getpid()),
        "causes": Cause.objects.filter(agreement__closing=closing).count(),
        "differences": Difference.objects.filter(cause__agreement__closing=closing).count(),
    }
