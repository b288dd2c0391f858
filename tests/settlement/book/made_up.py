"""Made-up markets, written as folders that `replay` reads."""

from collections import defaultdict
from itertools import count
from random import Random

from contracts.calendar import Calendar
from tahvil.persian.dates import format_day, parse_day

HEADINGS = {
    "trades": "trade,traded_at,symbol,price,quantity,buyer,seller",
    "prices": "asset,close,volume",
    "cash": "client,balance",
    "holdings": "client,asset,quantity",
    "requests": "client,symbol,quantity,submitted_at",
}


class Folder:
    """Days are numbered from 0, which is 1404/07/01."""

    def __init__(self, path, days, clients="ABCD"):
        calendar, first = Calendar(), parse_day("1404/07/01")
        self.path, self.clients, self.months = path, list(clients), []
        self.days = [format_day(calendar.after(first, place)) for place in range(days)]
        self.rows, self.numbers = defaultdict(list), count(1)

    def month(self, product, last, month="1404/07", strikes=(), more=""):
        self.months.append(
            f'[[expiry]]\nproduct = "{product}"\nfirst_trading_day = "{self.days[0]}"\n'
            f'last_trading_day = "{self.days[last]}"\nmonth = "{month}"\nstrikes = {list(strikes)}\n{more}\n'
        )

    def trade(self, day, symbol, price, quantity, buyer, seller, at="12:00"):
        self.add(
            day,
            "trades",
            next(self.numbers),
            f"{self.days[day]} {at}",
            symbol,
            price,
            quantity,
            buyer,
            seller,
        )

    def ask(self, day, client, symbol, quantity):
        self.add(day, "requests", client, symbol, quantity, f"{self.days[day]} 14:00")

    def add(self, day, kind, *row):
        self.rows[day, kind].append(row)

    def write(self):
        self.path.mkdir(exist_ok=True)
        (self.path / "market.toml").write_text("\n".join(self.months))
        people = (
            f"{n % 3 + 1},{code},مشتری ساختگی {code},نمو{n:05}" for n, code in enumerate(self.clients, 1)
        )
        (self.path / "clients.csv").write_text(
            "\n".join(["broker,client,name,shareholder_code", *people]), "utf-8"
        )
        for place, day in enumerate(self.days):
            (folder := self.path / day.replace("/", "-")).mkdir(exist_ok=True)
            for kind, headings in HEADINGS.items():
                if (rows := self.rows[place, kind]) or kind == "trades":
                    lines = [headings, *(",".join(map(str, row)) for row in rows)]
                    (folder / f"{kind}.csv").write_text("\n".join(lines) + "\n", "utf-8")
        return self.path


# By prefix: the product, its deliverable, a price like those of 1404, tick, size and certificates a unit.
BOARD = {
    "ETC": ("lotus-future", "طلا", 710_000, 100, 1000, 1),
    "JZ": ("zagros-future", "جواهر", 39_000, 10, 1000, 1),
    "KB": ("kahroba-future", "کهربا", 104_000, 10, 1000, 1),
    "GB": ("gold-bar-future", "CD1GOB0001", 135_000_000, 5000, 1, 10),
    "SAF": ("saffron-future", "زعف0110پ05", 1_020_000, 100, 100, 1),
    "SIL": ("silver-future", "CD1SIB0001", 1_780_000, 10, 10, 1),
}
OPTIONS = [f"FEAB04{right}{digits}" for right in "CP" for digits in (68, 71, 74)]


def board(path):
    """Six futures of three months each, and options on one of them, all pressed into seven days."""
    rng, folder = Random(1404), Folder(path, 7, [f"C{n:02}" for n in range(12)])
    folder.month("lotus-future-option", 2, "1404/08", [680_000, 710_000, 740_000])
    for n, client in enumerate(folder.clients):
        folder.add(0, "cash", client, 10**12 if n % 4 else 3 * 10**9)
    for prefix, (product, asset, level, tick, size, each) in BOARD.items():
        for client in folder.clients:
            folder.add(0, "holdings", client, asset, rng.choice([0, 5, 500]) * size * each)
        for day in range(7):
            folder.add(day, "prices", asset, level * rng.randint(97, 103) // 100 // each, 1000)
        for month, name, last in ((7, "ME", 2), (8, "AB", 5), (9, "AZ", 6)):
            folder.month(product, last, f"1404/{month:02}")
            symbol = f"{prefix}{folder.days[last][-2:] if prefix == 'GB' else ''}{name}04"
            for day in range(last + 1):
                for at in ("12:00", "13:00", "14:00")[: rng.randint(day == 0, 3)]:
                    price = level * rng.randint(980, 1020) // 1000 // tick * tick
                    folder.trade(day, symbol, price, rng.randint(1, 9), *rng.sample(folder.clients, 2), at)
            for client in rng.sample(folder.clients, 10):
                folder.ask(last, client, symbol, 100)
    for symbol in OPTIONS:
        for day in range(3):
            folder.trade(
                day, symbol, rng.randint(5, 40) * 10**6, rng.randint(1, 9), *rng.sample(folder.clients, 2)
            )
        for client in folder.clients:
            folder.ask(2, client, symbol, 100)
    return folder
