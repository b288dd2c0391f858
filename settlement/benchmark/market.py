"""A seeded, made-up expiry of gold-bar options, written as a folder that `rehearse` reads."""

import csv
import random
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import accumulate
from pathlib import Path
from typing import Any

from settlement.files import kinds
from settlement.files.folder import Folder
from settlement.rules.expiry.inputs import Series
from settlement.rules.values import CALL, LONG, PUT, SHORT
from tahvil.persian.dates import Day, format_day

_LAST_DAY, _ASSET, _PRICE = Day(1402, 9, 13), "CD1GOB0001", 3_012_345
_SERIES = [
    Series(f"GBAZ02{right}{digits}", right, digits * 10_000)
    for right in (CALL, PUT)
    for digits in range(280, 330, 10)
]
_QUANTITIES = (1, 1, 2, 3, 5, 5, 10, 10, 15, 20, 25, 25, 25)  # an order is for 25 contracts at most
_DAYS = [format_day(_LAST_DAY - timedelta(days=back)) for back in range(1, 55)]


@dataclass(frozen=True)
class Market:
    lots: int
    clients: int = 12_000
    brokers: int = 94
    contracts: int = 1  # multiplies every quantity and every balance
    seed: int = 1402

    def write(self, parent: Path) -> Path:
        """The same market always gives the same bytes. One that is already there is kept."""
        folder = parent / "-".join(map(str, vars(self).values()))
        if not folder.exists():
            folder.mkdir(parents=True)
            _Writer(self, folder).write()
        return folder


def by_broker(folder: Folder, kind: str) -> dict[str, bytes]:
    """One of a market's files as each broker's part of it. No cell here needs quotes."""
    brokers = dict(line.split(",")[1::-1] for line in folder.content(kinds.CLIENTS).decode().splitlines())
    headings, *lines = folder.content(kind).decode().splitlines()
    place, parts = headings.split(",").index("client"), defaultdict(list)
    for line in lines:
        parts[brokers[line.split(",")[place]]].append(line)
    return {code: "\n".join([headings, *own, ""]).encode() for code, own in sorted(parts.items())}


class _Writer:
    def __init__(self, market: Market, folder: Path) -> None:
        self.market, self.folder, self.random = market, folder, random.Random(market.seed)
        codes = [f"{code:07}" for code in self.random.sample(range(10**7), market.clients)]
        brokers = [f"{number:03}" for number in range(1, market.brokers + 1)]
        # A few brokers have most of the clients, and each has at least one.
        shares = [1 / rank for rank in range(1, len(brokers) + 1)]
        chosen = brokers + self.random.choices(brokers, shares, k=len(codes) - len(brokers))
        self.broker = dict(zip(codes, chosen, strict=True))
        self.positions: Counter[tuple[str, Series, str]] = Counter()

    def _file(self, kind: str, headings: str, rows: Iterable[Sequence[Any]]) -> None:
        with (self.folder / f"{kind}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows([headings.split(), *rows])

    def write(self) -> None:
        (self.folder / "expiry.toml").write_text(
            f'product = "gold-bar-option"\nlast_trading_day = "{format_day(_LAST_DAY)}"\n'
        )
        self._file(kinds.PRICES, "asset close volume", [(_ASSET, _PRICE, 348_000)])
        self._file(
            kinds.CLIENTS,
            "broker client name shareholder_code",
            (
                (broker, client, f"مشتری نمونه {number}", f"نمو{number:05}")
                for number, (client, broker) in enumerate(self.broker.items(), 1)
            ),
        )
        self._file(kinds.POSITIONS, "broker client symbol side quantity opened_at", self._lots())
        self._file(kinds.REQUESTS, "client symbol quantity submitted_at", self._requests())
        self._means()

    def _lots(self) -> list[tuple[Any, ...]]:
        """A trade opens a long lot and a short one. A client is in up to four symbols; some trade a lot."""
        pick = self.random
        crowds: dict[tuple[Series, str], dict[str, float]] = {
            (series, side): {} for series in _SERIES for side in (LONG, SHORT)
        }
        for client in self.broker:
            activity = pick.lognormvariate(0, 1)
            for series in pick.sample(_SERIES, pick.randint(1, 4)):
                crowds[series, pick.choice((LONG, SHORT))][client] = activity
        traded = [series for series in _SERIES if crowds[series, LONG] and crowds[series, SHORT]]
        lots = []
        for series, trades in Counter(pick.choices(traded, k=self.market.lots // 2)).items():
            quantities = [n * self.market.contracts for n in pick.choices(_QUANTITIES, k=trades)]
            times = [self._time(pick.choice(_DAYS)) for _ in range(trades)]
            for side in (LONG, SHORT):
                crowd = crowds[series, side]
                clients = pick.choices(list(crowd), cum_weights=list(accumulate(crowd.values())), k=trades)
                for client, quantity, when in zip(clients, quantities, times, strict=True):
                    self.positions[client, series, side] += quantity
                    lots.append((self.broker[client], client, series.symbol, side, quantity, when))
        pick.shuffle(lots)
        return lots

    def _time(self, day: str) -> str:
        minutes, second = divmod(self.random.randrange(10 * 3600, 17 * 3600), 60)
        return f"{day} {minutes // 60}:{minutes % 60:02}:{second:02}"

    def _requests(self) -> list[tuple[Any, ...]]:
        """Nine in ten holders in the money exercise; one in fifty out of it asks in vain."""
        return [
            (client, series.symbol, position, self._time(format_day(_LAST_DAY)))
            for (client, series, side), position in self.positions.items()
            if side == LONG and self.random.random() < (0.9 if series.in_the_money(_PRICE) >= 0 else 0.02)
        ]

    def _means(self) -> None:
        """One client in ten has half of what it needs, and half of those make good on the second day."""
        asset: Counter[str] = Counter()
        cash: Counter[str] = Counter()
        for (client, series, side), position in self.positions.items():
            if series.in_the_money(_PRICE) >= 0:
                selling = series.sells(side)
                (asset if selling else cash)[client] += position * (1 if selling else series.strike)
        luck = {client: self.random.random() for client in self.broker}
        first = {client: 2 if luck[client] < 0.1 else 1 for client in luck}
        second = {client: 1 for client in luck if luck[client] < 0.05}
        for holdings, balances, day in (
            (kinds.HOLDINGS, kinds.CASH, first),
            (kinds.HOLDINGS_2, kinds.CASH_2, second),
        ):
            self._file(
                holdings,
                "client asset quantity storage_fee",
                ((c, _ASSET, asset[c] // part, asset[c] * 9) for c, part in day.items() if asset[c]),
            )
            self._file(balances, "client balance", ((c, cash[c] // part) for c, part in day.items()))
