"""The stages: which probes each runs, and the rows of the table that it makes of them."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from statistics import median_low
from typing import Any

from settlement.benchmark import (
    comparable,
    days,
    evening,
    expiring,
    old_system,
    pages,
    receipts,
    recovering,
    release,
    reporting,
    rush,
    session,
    settling,
    staging,
    uploading,
)
from settlement.benchmark.market import Market
from settlement.benchmark.rows import Row, at_most, duration, faster, fits
from settlement.benchmark.scratch import Scratch


@dataclass(frozen=True)
class Size:
    market: Market
    small: Market  # what pages are compared with
    rounds: int  # a time is the median of this many
    imported: int  # rows for django-import-export
    sample: int  # different receipts
    printed: int  # by one worker; two print a fifth as many
    requests: int  # for each page
    history: int = 250  # trading days


_MONTH = 25  # trading days
FULL = Size(Market(100_000), Market(1_000, 330, 40), 5, 3_000, 50, 1_000, 60)
QUICK = Size(Market(2_000, 300, 4), Market(200, 30, 2), 1, 20, 2, 5, 4, 6)


class Benchmark:
    """`site` holds only the catalogue. A stage that stores anything works in a copy of it."""

    def __init__(self, size: Size, site: Scratch, released: Path | None = None) -> None:
        """`released` is a tree of the release to compare with, where this is not a clone that has it."""
        self.released = released
        self.size, self.site, self.lots = size, site, f"{size.market.lots:,} lots"
        self.chromium, self.filed = "", dict[Market, Scratch]()
        site.probe(staging.init)

    @property
    def first_release(self) -> Scratch | None:
        """A released name of the site that this code is compared with."""
        return self._release

    @cached_property
    def _release(self) -> Scratch | None:
        """Like `site`, on the last release's code."""
        if not (code := release.unpack(self.site.home.parent / "release", self.released)):
            return None
        site = self.site.enter_context(Scratch(code=code))
        site.probe(staging.init)
        return site

    @property
    def _compared(self) -> list[Scratch]:
        """This code's site, and then the release's if there is one."""
        return [site for site in (self.site, self._release) if site]

    def _in_turn(
        self, sites: list[Scratch], probe: Callable[[Scratch], dict[str, Any]]
    ) -> list[dict[str, Any]]:
        """Each site's medians. They take turns, so that a change in the machine's load falls on all."""
        rounds = [[probe(site) for site in sites] for _ in range(self.size.rounds)]
        return [
            {name: median_low(one[name] for one in own) for name in own[0]}
            for own in zip(*rounds, strict=True)
        ]

    def _beside_release(self, most: float, what: str, found: list[dict[str, Any]]) -> Row:
        ours, *theirs = found
        if not theirs:
            return Row(what, duration(ours["seconds"]), "needs `--release`", memory=ours["memory"])
        name = self.released.name if self.released else release.LAST
        return at_most(most, what, ours["seconds"], name, theirs[0]["seconds"], ours["memory"])

    def _folder(self, market: Market) -> str:
        return str(market.write(self.site.home.parent / "markets"))

    def _rehearse(self, market: Market, rounds: int, beside: Market | None = None) -> dict[str, Any]:
        found = self.site.probe(
            settling.rehearse, self._folder(market), rounds, beside and self._folder(beside)
        )
        assert found["lots"] == market.lots
        assert found["matches"]
        return found

    @cached_property
    def rehearsed(self) -> dict[str, Any]:
        return self._rehearse(self.size.market, self.size.rounds)

    def _filed(self, market: Market) -> Scratch:
        """A site with the market's first day filed, which the stages share."""
        if market not in self.filed:
            self.filed[market] = self.site.enter_context(Scratch(self.site))
            self.filed[market].probe(settling.file_first_day, self._folder(market))
        return self.filed[market]

    def upload(self) -> Iterator[Row]:
        size = self.size
        folder = self._folder(replace(size.market, brokers=1))

        def on_a_copy(like: Scratch, imported: int = 1, rounds: int = min(size.rounds, 3)) -> dict[str, Any]:
            with Scratch(like) as site:
                return dict(site.probe(uploading.upload, folder, imported, rounds))

        found = on_a_copy(self.site, size.imported, size.rounds)
        assert found["rows"] == size.market.lots
        what, memory = f"Upload of {found['rows']:,} position rows", found["memory"]
        rate, theirs = found["rows"] / found["seconds"], size.imported / found["import_export"]
        yield faster(30, what, rate, "django-import-export", theirs, memory)
        yield at_most(2.5, what, found["seconds"], "bare `COPY`", found["copy"], memory)
        yield self._beside_release(1.2, what, self._in_turn(self._compared, on_a_copy))

    def rehearse(self) -> Iterator[Row]:
        found = self.rehearsed
        what = f"`rehearse` on {self.lots}"
        yield at_most(15, what, found["seconds"], "`csv.reader`", found["csv"], found["memory"])
        folder = self._folder(self.size.market)
        both = self._in_turn(self._compared, lambda site: site.probe(settling.rehearse, folder, 1))
        yield self._beside_release(1.2, what, both)

    def growth(self) -> Iterator[Row]:
        market, rounds, base = self.size.market, self.size.rounds, self.rehearsed
        tenth = replace(market, lots=market.lots // 10, clients=max(market.clients // 10, market.brokers))
        both = self._rehearse(market, rounds, tenth)
        what = "10× the lots and the clients"
        yield at_most(14, what, both["seconds"], f"{tenth.lots:,} lots", both["beside"], base["memory"])
        large = self._rehearse(replace(market, lots=market.lots * 10), 1)
        what = "10× the lots, of the same clients"
        yield at_most(14, what, large["seconds"], self.lots, base["seconds"], large["memory"])
        heavy = self._rehearse(replace(market, contracts=1000), rounds, market)
        what = "1,000× the contracts in the same lots"
        yield at_most(1.5, what, heavy["seconds"], self.lots, heavy["beside"], heavy["memory"])
        yield fits(1500, f"Memory for {large['lots']:,} lots", large["memory"])

    def allocation(self) -> Iterator[Row]:
        market, theirs = self.size.market, self.rehearsed["seconds"]
        found = self._filed(market).probe(settling.allocate, self._folder(market), self.size.rounds)
        what = f"Stored allocation of {self.lots}, click to preview"
        yield at_most(3, what, found["seconds"], "`rehearse`", theirs, found["memory"])

    def receipt(self) -> Iterator[Row]:
        sites = self._compared
        for site in sites:
            site.probe(receipts.write_sample, self._folder(self.size.market), self.size.sample)
        times = self._in_turn(sites, lambda site: site.probe(comparable.receipt))
        yield self._beside_release(1.2, "A receipt from its stored content, CPU", times)
        found = self.site.probe(receipts.render, self.size.rounds)
        self.chromium = found["chromium_version"]
        what, memory = "A receipt with WeasyPrint, CPU", found["memory"]
        if found["chromium"]:
            yield at_most(1, what, found["seconds"], "Chromium", found["chromium"], memory)
        else:
            yield Row(what, duration(found["seconds"]), "needs Chromium and Playwright", memory=memory)
        yield Row("Filling its template, CPU", duration(found["html"]))
        yield Row("Signing it, CPU", duration(found["signing"]))

    def printing(self) -> Iterator[Row]:
        size = self.size
        with Scratch(self.site) as site:
            site.probe(receipts.write_sample, self._folder(size.market), size.sample)
            one = site.probe(receipts.print_all, 1, size.printed)
            two = site.probe(receipts.print_all, 2, size.printed // 5)
            beside = site.probe(receipts.beside_printing, self._folder(size.small), 400, size.rounds)
        what = "Receipts signed and stored by two workers"
        yield faster(1.7, what, 1 / two["seconds"], "one", 1 / one["seconds"], two["memory"])
        growth = one["late"] / one["early"]
        yield Row(
            f"One worker's memory over {size.printed:,} receipts",
            f"last fifth: {one['late']} MB",
            f"first fifth: {one['early']} MB",
            f"{growth:.2f}×",
            "flat (≤ 1.1×)",
            growth <= 1.1,
            one["memory"],
        )
        yield Row(
            "A small upload while two workers print",
            duration(beside["busy"]),
            f"idle: {duration(beside['idle'])}",
        )
        yield Row("The last receipt in their queue, on demand", duration(beside["on_demand"]))

    def _day(self, scale: float = 1) -> tuple[str, int]:
        """A folder and a number of trades a day, which together keep about the market's lots open."""
        market = self.size.market
        lots, clients = int(market.lots * scale), max(int(market.clients * scale), market.brokers)
        return self._folder(replace(market, lots=lots * 4 // 5, clients=clients)), lots // 5

    @staticmethod
    def _close(site: Scratch, day: tuple[str, int]) -> dict[str, Any]:
        site.probe(comparable.load_day, *day)
        found = site.probe(comparable.close_day)
        assert found["trades"] == day[1]
        return found

    def close(self) -> Iterator[Row]:
        with ExitStack() as made:
            sites = [made.enter_context(Scratch(like)) for like in self._compared]
            found = self._in_turn(sites, partial(self._close, day=self._day()))
        for name in ("lots", "value", "required"):
            assert found[0][name] == found[-1][name], f"the two releases differ in the day's {name}"
        what = "Closing a day of {trades:,} trades and {lots:,} open lots, CPU".format_map(found[0])
        yield self._beside_release(1.4, what, found)

    def live(self) -> Iterator[Row]:
        more = self._day()[1] // 20  # 1,000 at full size
        with Scratch(self.site) as site:
            (found,) = self._in_turn(
                [site], lambda site: site.probe(session.follow_a_file, *self._day(), more)
            )
        what = f"Live figures of {found['clients']:,} clients after a file of {more:,} trades, CPU"
        yield at_most(0.5, what, found["seconds"], "that day's close", found["close"], found["memory"])

    def large_day(self) -> Iterator[Row]:
        with Scratch(self.site) as site, Scratch(self.site) as large:
            large.probe(comparable.load_day, *self._day(10))
            around = [self._close(site, self._day()) for _ in range(self.size.rounds // 2)]
            found = large.probe(comparable.close_day)
            around += [self._close(site, self._day()) for _ in range(self.size.rounds - len(around))]
        assert found["trades"] == self._day(10)[1]
        usual = median_low(one["seconds"] for one in around)
        yield at_most(11, "Ten times that day, CPU", found["seconds"], "that day", usual, found["memory"])
        yield fits(1500, f"Memory for closing {found['lots']:,} open lots", found["memory"])

    @cached_property
    def aged(self) -> tuple[Scratch, Scratch]:
        """A tenth of the market on the eve of its last day of history, and on the eve of its fifth."""
        young = self.site.enter_context(Scratch(self.site))
        young.probe(days.trade_until, *self._day(0.1), 4)
        old = self.site.enter_context(Scratch(young))
        old.probe(days.trade_until, *self._day(0.1), self.size.history - 1)
        return old, young

    def history(self) -> Iterator[Row]:
        day, size = self._day(0.1), self.size
        with Scratch(self.aged[0]) as old, Scratch(self.aged[1]) as young:
            late, early = self._in_turn(
                [old, young], lambda site: site.probe(days.next_day, *day, size.requests // 4)
            )
        for name, part in (("seconds", "its close"), ("today", "Today"), ("client", "a client's page")):
            what, baseline = f"Day {size.history} of a tenth of the market: {part}, CPU", "day 5"
            if name == "seconds":
                what, baseline = f"{what} ({late['lots']:,} lots)", f"{baseline} ({early['lots']:,} lots)"
            yield at_most(1.2, what, late[name], baseline, early[name], late["memory"])

    def recovery(self) -> Iterator[Row]:
        def audit_a_day(site: Scratch) -> dict[str, Any]:
            site.probe(recovering.trade_a_day, *self._day(0.1))
            return dict(site.probe(recovering.daily_audit))

        age, cores = f"Day {self.size.history} of a tenth of the market", os.cpu_count() or 1
        with Scratch(self.aged[0]) as old, Scratch(self.aged[1]) as young:
            for site in (old, young):
                site.probe(recovering.store_letters)
            young.probe(recovering.full_audit, 1)
            one, every = (old.probe(recovering.full_audit, count) for count in (1, cores))
            late, early = self._in_turn([old, young], audit_a_day)
            what = f"{age}: `audit --since-last`, CPU"
            yield at_most(1.2, what, late["seconds"], "day 5", early["seconds"], late["memory"])
            yield Row(
                f"{age}: the full `audit` on {cores} cores",
                duration(every["seconds"]),
                f"on one: {duration(one['seconds'])}",
                f"{every['seconds'] / one['seconds']:.2f}×",
                memory=one["memory"],
            )
            yield from self._back_up_and_restore(old, age)

    def _back_up_and_restore(self, site: Scratch, age: str) -> Iterator[Row]:
        def told(backup: dict[str, Any]) -> str:
            return f"{duration(backup['seconds'])}, {backup['packed'] / 10**6:,.1f} MB of stored files"

        (folder := site.home.parent / "backups").mkdir()
        first = site.probe(recovering.back_up, folder)
        site.probe(recovering.trade_a_day, *self._day(0.1))
        second = site.probe(recovering.back_up, folder)
        what = f"{age}: an incremental backup, with a database of {second['size'] / 10**6:,.0f} MB zipped"
        yield Row(what, told(second), f"the first: {told(first)}")
        with Scratch() as empty:
            found = empty.probe(recovering.restore, second["path"])
            empty.probe(recovering.full_audit, os.cpu_count())
        what = f"Restoring it, with {found['letters']:,} letters, and `init`"
        yield Row(what, duration(found["seconds"]), memory=found["memory"])

    def reports(self) -> Iterator[Row]:
        day, size = self._day(), self.size
        count = min(size.history, _MONTH)
        with Scratch(self.site) as site:
            site.probe(days.trade_until, *day, count - 1)
            close = self._close(site, day)["seconds"]
            found = site.probe(reporting.time_reports, size.rounds)
        name, seconds = max(found["seconds"].items(), key=lambda timed: timed[1])
        what = f"The slowest report of {count} days of {size.market.clients:,} clients ({name}), CPU"
        yield at_most(1, what, seconds, "one day's close", close, found["memory"])

    def comparing(self) -> Iterator[Row]:
        def close_and_compare(site: Scratch) -> dict[str, Any]:
            return {
                "close": self._close(site, self._day())["seconds"],
                **site.probe(old_system.compare_last_day),
            }

        with Scratch(self.site) as site:
            [found] = self._in_turn([site], close_and_compare)
        assert found["causes"] == 2
        what = f"Comparing {self.size.market.clients:,} clients ({found['differences']:,} differences), CPU"
        yield at_most(1, what, found["seconds"], "that day's close", found["close"], found["memory"])

    @cached_property
    def eve(self) -> Scratch:
        """A site that clears the market's trades, with every day closed but its expiry's last."""
        site = self.site.enter_context(Scratch(self.site))
        site.probe(expiring.to_the_eve, *self._day())
        return site

    def forecast(self) -> Iterator[Row]:
        visits, turns, rehearsed = min(self.size.rounds, 3), [], []
        for _ in range(self.size.rounds):
            turns.append(self.eve.probe(expiring.whole_market, self._day()[0], visits))
            rehearsed.append(self._rehearse(self.size.market, visits)["seconds"])
        for what in turns[0]:
            ours, memory = (median_low(turn[what][name] for turn in turns) for name in ("seconds", "memory"))
            yield at_most(1, f"{what}, CPU", ours, "`rehearse`", median_low(rehearsed), memory)

    def inbox(self) -> Iterator[Row]:
        with Scratch(self.eve) as site:
            found = site.probe(expiring.through_the_inbox, *self._day())
        what = "From `ready` on an expiry day to notices that can be released, CPU"
        yield at_most(2, what, found["seconds"], "its close and allocation", found["work"], found["memory"])

    def pages(self) -> Iterator[Row]:
        size = self.size
        large, baseline = (
            self._filed(market).probe(pages.visit, self._folder(market), size.requests)
            for market in (size.market, size.small)
        )
        for name, page in large.items():
            other = baseline[name]
            what = f"{name}, 95th percentile"
            row = at_most(3, what, page["p95"], f"{size.small.lots:,} lots", other["p95"], page["memory"])
            yield row._replace(
                measured=f"{row.measured}, {page['queries']} queries",
                baseline=f"{row.baseline}, {other['queries']} queries",
                met=row.met and page["queries"] <= other["queries"],
            )

    def rush(self) -> Iterator[Row]:
        market = self.size.market
        with Scratch(self.site) as site:
            found = site.probe(rush.rush, self._folder(replace(market, brokers=1)), market.brokers)
        yield from rush.rows(found, market.brokers)

    def messages(self) -> Iterator[Row]:
        notices = self.size.market.clients
        with Scratch(self.site) as site:
            found = site.probe(evening.evening, notices, notices // 6)
        yield from evening.rows(found, notices, notices // 6)


STAGES: dict[str, Callable[[Benchmark], Iterator[Row]]] = {
    name: getattr(Benchmark, name.replace("-", "_"))
    for name in (
        *("upload", "rehearse", "growth", "allocation", "receipt", "printing", "pages"),
        *("close", "live", "large-day", "history", "recovery", "reports", "comparing"),
        *("forecast", "inbox", "rush", "messages"),
    )
}
