"""The stages: which probes each runs, and the rows of the table that it makes of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from settlement.benchmark import pages, receipts, settling, staging, uploading
from settlement.benchmark.market import Market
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


FULL = Size(Market(100_000), Market(1_000, 330, 40), 5, 5_000, 100, 2_000, 60)
QUICK = Size(Market(2_000, 300, 4), Market(200, 30, 2), 1, 20, 2, 5, 4)


class Row(NamedTuple):
    what: str
    measured: str
    baseline: str = ""
    ratio: str = ""
    target: str = ""
    met: bool | None = None
    memory: int | None = None


def _time(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1000:.0f} ms"


def _at_most(most: float, what: str, ours: float, name: str, theirs: float, memory: int) -> Row:
    ratio = ours / theirs
    return Row(
        what, _time(ours), f"{name}: {_time(theirs)}", f"{ratio:.2f}×", f"≤ {most}×", ratio <= most, memory
    )


def _faster(least: float, what: str, ours: float, name: str, theirs: float, memory: int) -> Row:
    """`ours` and `theirs` are rates."""
    ours_said, theirs_said = (f"{rate:,.{0 if rate > 99 else 1}f} a second" for rate in (ours, theirs))
    ratio = ours / theirs
    return Row(
        what, ours_said, f"{name}: {theirs_said}", f"{ratio:.2f}×", f"≥ {least}×", ratio >= least, memory
    )


class Benchmark:
    """`site` holds only the catalogue. A stage that stores anything works in a copy of it."""

    def __init__(self, size: Size, site: Scratch) -> None:
        self.size, self.site, self.lots = size, site, f"{size.market.lots:,} lots"
        self.chromium, self.filed = "", dict[Market, Scratch]()
        site.probe(staging.init)

    def _folder(self, market: Market) -> str:
        return str(market.write(self.site.home.parent / "markets"))

    def _rehearse(self, market: Market, rounds: int) -> dict[str, Any]:
        found = self.site.probe(settling.rehearse, self._folder(market), rounds)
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
        with Scratch(self.site) as site:
            folder = self._folder(replace(size.market, brokers=1))
            found = site.probe(uploading.upload, folder, size.imported, size.rounds)
        assert found["rows"] == size.market.lots
        what, memory = f"Upload of {found['rows']:,} position rows", found["memory"]
        rate, theirs = found["rows"] / found["seconds"], size.imported / found["import_export"]
        yield _faster(30, what, rate, "django-import-export", theirs, memory)
        yield _at_most(5, what, found["seconds"], "bare `COPY`", found["copy"], memory)

    def rehearse(self) -> Iterator[Row]:
        found = self.rehearsed
        what = f"`rehearse` on {self.lots}"
        yield _at_most(20, what, found["seconds"], "`csv.reader`", found["csv"], found["memory"])

    def growth(self) -> Iterator[Row]:
        market, rounds, base = self.size.market, self.size.rounds, self.rehearsed
        tenth = replace(market, lots=market.lots // 10, clients=max(market.clients // 10, market.brokers))
        smaller = self._rehearse(tenth, rounds)["seconds"]
        what = "10× the lots and the clients"
        yield _at_most(14, what, base["seconds"], f"{tenth.lots:,} lots", smaller, base["memory"])
        large = self._rehearse(replace(market, lots=market.lots * 10), 1)
        what = "10× the lots, of the same clients"
        yield _at_most(14, what, large["seconds"], self.lots, base["seconds"], large["memory"])
        heavy = self._rehearse(replace(market, contracts=1000), rounds)
        what = "1,000× the contracts in the same lots"
        yield _at_most(1.5, what, heavy["seconds"], self.lots, base["seconds"], heavy["memory"])
        memory = large["memory"]
        what = f"Memory for {large['lots']:,} lots"
        yield Row(what, f"{memory:,} MB", target="≤ 2,000 MB", met=memory <= 2000, memory=memory)

    def allocation(self) -> Iterator[Row]:
        market, theirs = self.size.market, self.rehearsed["seconds"]
        found = self._filed(market).probe(settling.allocate, self._folder(market), self.size.rounds)
        what = f"Stored allocation of {self.lots}, click to preview"
        yield _at_most(3, what, found["seconds"], "`rehearse`", theirs, found["memory"])

    def receipt(self) -> Iterator[Row]:
        self.site.probe(receipts.write_sample, self._folder(self.size.market), self.size.sample)
        found = self.site.probe(receipts.render)
        self.chromium = found["chromium_version"]
        what, memory = "A receipt with WeasyPrint, CPU", found["memory"]
        if found["chromium"]:
            yield _at_most(1, what, found["seconds"], "Chromium", found["chromium"], memory)
        else:
            yield Row(what, _time(found["seconds"]), "needs Chromium and Playwright", memory=memory)
        yield Row("Filling its template, CPU", _time(found["html"]))
        yield Row("Signing it, CPU", _time(found["signing"]))

    def printing(self) -> Iterator[Row]:
        size = self.size
        with Scratch(self.site) as site:
            site.probe(receipts.write_sample, self._folder(size.market), size.sample)
            one = site.probe(receipts.print_all, 1, size.printed)
            two = site.probe(receipts.print_all, 2, size.printed // 5)
            beside = site.probe(receipts.beside_printing, self._folder(size.small), 400, size.rounds)
        what = "Receipts signed and stored by two workers"
        yield _faster(1.7, what, 1 / two["seconds"], "one", 1 / one["seconds"], two["memory"])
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
            "A small upload while two workers print", _time(beside["busy"]), f"idle: {_time(beside['idle'])}"
        )
        yield Row("The last receipt in their queue, on demand", _time(beside["on_demand"]))

    def pages(self) -> Iterator[Row]:
        size = self.size
        large, baseline = (
            self._filed(market).probe(pages.visit, self._folder(market), size.requests)
            for market in (size.market, size.small)
        )
        for name, page in large.items():
            other = baseline[name]
            what = f"{name}, 95th percentile"
            row = _at_most(3, what, page["p95"], f"{size.small.lots:,} lots", other["p95"], page["memory"])
            yield row._replace(
                measured=f"{row.measured}, {page['queries']} queries",
                baseline=f"{row.baseline}, {other['queries']} queries",
                met=row.met and page["queries"] <= other["queries"],
            )


STAGES: dict[str, Callable[[Benchmark], Iterator[Row]]] = {
    name: getattr(Benchmark, name)
    for name in ("upload", "rehearse", "growth", "allocation", "receipt", "printing", "pages")
}
