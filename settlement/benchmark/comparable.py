"""Probes that run on this code and on the last release's, so they use only what that release has."""

import csv
import os
import random
import time
from collections import Counter
from itertools import cycle, islice
from pathlib import Path
from typing import Any

from django.contrib.auth.models import User
from django.urls import reverse

from contracts.calendar import Calendar
from contracts.models import Expiry, Product
from settlement.benchmark import receipts
from settlement.benchmark.meters import cpu, peak, seconds
from settlement.demo import trading
from settlement.models import Broker, Client, Closing, TradingDay
from tahvil.jobs.models import Job
from tahvil.jobs.queue import run_job
from tahvil.persian.dates import Day, format_day
from tahvil.printing import pdf
from tahvil.printing.documents import PRINT_JOB

Rows = list[tuple[Any, ...]]
_ASSET, _PRICE = trading.GOLD, 3_012_345
_FIRST_DAY, _FAR_LAST_DAY = Day(1402, 9, 14), Day(1403, 12, 20)


def receipt() -> dict[str, Any]:
    """CPU seconds from a stored receipt to its PDF, once one has been printed."""
    drafts = receipts._drafts()
    heads = [
        pdf.Letterhead(f"1402/40/{place}", _FIRST_DAY, verify_url=f"https://tahvil.example/v/{place:022}/")
        for place in range(1000, 1001 + len(drafts))
    ]

    def print_all(count: int) -> None:
        for draft in drafts[:count]:
            pdf.render_pdf(draft.template, draft.content, heads.pop())

    print_all(1)
    taken = seconds(lambda: print_all(len(drafts)), time.process_time)
    return {"seconds": taken / len(drafts), "memory": peak(os.getpid())}


def work() -> None:
    """Run every queued job but printing, here, as a worker would."""
    waiting = Job.objects.filter(state=Job.State.QUEUED).exclude(kind=PRINT_JOB).order_by("id")
    done = 0
    while job := waiting.filter(id__gt=done).first():
        run_job(done := job.pk)
    if failed := Job.objects.exclude(error="").first():
        raise RuntimeError(f"{failed.kind}: {failed.error}")


class Days(trading.Market):
    """A market's folder, traded day after day. Half of a day's trades undo the other half of the last's."""

    def __init__(self, folder: str, trades: int, expiring: bool = False) -> None:
        """Unless it is `expiring`, the folder's lots are moved to a month that ends over a year later."""
        super().__init__(User.objects.get(username="operator"), work)
        self.folder, self.count = Path(folder), trades
        self.lots = self.rows("positions")
        if not expiring:
            month = _far_month({lot[2] for lot in self.lots})
            self.lots = [(*lot[:2], month[lot[2]], *lot[3:]) for lot in self.lots]
        self.crowds: dict[tuple[str, str], list[str]] = {}
        for _, client, symbol, side, *_ in self.lots:
            self.crowds.setdefault((symbol, side), []).append(client)

    def rows(self, kind: str) -> Rows:
        with (self.folder / f"{kind}.csv").open(encoding="utf-8", newline="") as file:
            return list(map(tuple, csv.reader(file)))[1:]

    def register(self) -> None:
        rows = self.rows("clients")
        codes = sorted({row[0] for row in rows})
        brokers = {code: Broker.objects.create(code=code, name=f"کارگزاری نمونه {code}") for code in codes}
        people = (
            Client(broker=brokers[broker], code=code, name=name, shareholder_code=f"نم{place:06}")
            for place, (broker, code, name, _) in enumerate(rows)
        )
        Client.objects.bulk_create(people, 2000)

    def opened(self, day: Day) -> Rows:
        """Trades that add to both sides' positions: symbol, price, quantity, buyer and seller."""
        pick, symbols = random.Random(format_day(day)), sorted({symbol for symbol, _ in self.crowds})
        return [
            (
                *(symbol, pick.randrange(90, 110) * 1000, pick.randint(1, 25)),
                *(pick.choice(self.crowds[symbol, side]) for side in ("long", "short")),
            )
            for symbol in islice(cycle(symbols), self.count // 2)
        ]

    def stamped(self, day: Day, trades: Rows) -> Rows:
        date, step = format_day(day), 4 * 3600 / len(trades)
        clocks = (time.strftime("%H:%M:%S", time.gmtime(38_000 + n * step)) for n in range(len(trades)))
        return [(f"{date}-{n}", f"{date} {clock}", *trades[n]) for n, clock in enumerate(clocks)]

    def _cash(self, last: Closing | None) -> Rows:
        """One client in fifty starts short of margin, and one in ten pays something in each day."""
        if last:
            pick, left = (
                random.Random(last.pk),
                last.accounts.order_by("client").values_list("client", "balance"),
            )
            return [(client, max(balance, 0) + 10**6 * (pick.random() < 0.1)) for client, balance in left]
        held: Counter[str] = Counter()
        for lot in self.lots:
            held[lot[1]] += int(lot[4])
        return [
            (client, count * 200_000 if place % 50 == 0 else count * 2_000_000 + 10**8)
            for place, (client, count) in enumerate(sorted(held.items()))
        ]

    def files(self, day: Day) -> dict[str, Rows]:
        """By kind, for the day after the last close."""
        last = Closing.latest()
        undone = [(*row[:3], row[4], row[3]) for row in self.opened(last.day.day)] if last else []
        return {
            "trades": self.stamped(day, undone + self.opened(day)),
            "cash": self._cash(last),
            "holdings": [row[:3] for row in self.rows("holdings")],
            "prices": [(_ASSET, _PRICE, 348_000)],
            **({} if last else {"positions": self.lots}),
        }

    def load_next(self, first: Day = _FIRST_DAY) -> TradingDay:
        last = Closing.latest()
        day = Calendar().after(last.day.day) if last else first
        return self.load(format_day(day), **self.files(day))


def _far_month(symbols: set[str]) -> dict[str, str]:
    """List the same strikes in a later month. Gives each symbol's counterpart there."""
    product = Product.objects.get(code="gold-bar-option")
    days = {"first_trading_day": _FIRST_DAY, "last_trading_day": _FAR_LAST_DAY}
    month, new = Expiry.objects.get_or_create(product=product, year=1403, month=12, defaults=days)
    if new:
        month.deliverables.set(product.deliverables.filter(symbol=_ASSET))
    return {
        symbol: month.series.get_or_create(right=symbol[6], strike=int(symbol[7:]) * 10_000)[0].symbol
        for symbol in symbols
    }


def load_day(folder: str, trades: int) -> None:
    """Take in the next day's files. A new site first gets its clients, and its lots on a day before."""
    market = Days(folder, trades)
    if Closing.latest() is None:
        market.register()
        market.close(market.load_next())
    market.load_next()


def close_day() -> dict[str, Any]:
    """From the click until every job that follows, other than printing, is done."""
    market = trading.Market(User.objects.get(username="operator"), work)
    day = TradingDay.objects.get(state=TradingDay.State.OPEN)
    reverse("admin:index")  # a running worker has imported the routes, and the holidays
    Calendar().after(day.day)
    found: dict[str, Any] = {"seconds": cpu(lambda: market.close(day)), "memory": peak(os.getpid())}
    closing = Closing.objects.latest("id")
    return found | {"lots": len(closing.carry().lots), **closing.totals}
