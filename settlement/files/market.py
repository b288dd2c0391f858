"""A market as a folder: market.toml, the clients, and a folder of files for each day."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import time
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Any

from settlement.files import descriptions, folder, kinds, names
from settlement.files.descriptions import Description
from tahvil.message import Message, Problem, Refused, refuse_if
from tahvil.persian.dates import Day, parse_day
from tahvil.tables import cells

SETTINGS, FIGURES, READY = "market.toml", "figures.toml", "ready"
# In the order in which they are taken.
DAY_KINDS = (
    kinds.POSITIONS,
    kinds.TRADES,
    kinds.PRICES,
    kinds.CASH,
    kinds.HOLDINGS,
    kinds.COVERS,
    kinds.REQUESTS,
)
ENTERED = ("previous", "close", "underlying", "margin")  # tables of figures.toml, each by symbol
_PRICES = {name: folder.PARSERS[name] for name in ("reference_price", "usd_per_tonne", "usd_buy", "usd_sell")}


def _by_product(value: object) -> dict[str, Decimal]:
    if not isinstance(value, dict):
        raise Refused(Message('Write each under [volatility], as in coin-option = "0.26".'))
    return {product: cells.decimal(figure) for product, figure in value.items()}


def _codes(value: object) -> tuple[str, ...]:
    if not isinstance(value, list) or not all(isinstance(code, str) for code in value):
        raise Refused(Message('Write the brokers\' codes in quotes, as in defaults = ["003"].'))
    return tuple(sorted({cells.code(code) for code in value}))


_DATED = {"interest_rate": cells.decimal, "volatility": _by_product}  # they stand until the next


@dataclass(frozen=True)
class Month:
    product: str
    first_trading_day: Day
    last_trading_day: Day
    month: Day | None = None  # its first day
    strikes: tuple[int, ...] = ()
    deliverables: list[str] | None = None
    price: dict[str, Any] = field(default_factory=dict)  # the reference price, or a future's dollar figures
    seed: str = ""  # of a random assignment
    additional_margin: dict[Day, int] = field(default_factory=dict)  # by the day from which each counts


@dataclass(frozen=True)
class Figures:
    prices: dict[str, dict[str, Any]] = field(default_factory=dict)  # by expiry code, as a Month's
    entered: dict[str, dict[str, int]] = field(default_factory=dict)  # by kind and symbol
    interest_rate: Decimal | None = None
    volatility: dict[str, Decimal] = field(default_factory=dict)  # by product code
    defaults: tuple[str, ...] = ()  # in a drill, the brokers that pay none of the day's advances


@dataclass(frozen=True)
class DayFolder:
    day: Day
    path: Path
    files: list[tuple[str, Path]]  # each with its kind
    strays: list[str]  # every other file but litter, by its path within the folder
    # The old system's figures, each with its kind. They are no part of what the day is closed from.
    old: list[tuple[str, Path]] = field(default_factory=list, compare=False)

    def label(self, name: str) -> str:
        return f"{self.path.name}/{name}"

    def figures(self) -> Figures:
        if not (path := self.path / FIGURES).exists():
            return Figures()
        return _figures(folder.read_toml(path, self.label(FIGURES)), self.label(FIGURES))


def figures_in(data: bytes, name: str) -> Figures:
    """Read a figures.toml. `name` is how problems name it."""
    return _figures(folder.parse_toml(data, name), name)


def _figures(written: dict[str, Any], name: str) -> Figures:
    parsers = {**_DATED, "defaults": _codes}
    named = {key: written.pop(key) for key in parsers if key in written}
    found = Figures(**folder.parsed(named, parsers, (), name))
    for key, value in written.items():
        where = f"{name}, {key[:80]}"
        if key in ENTERED and isinstance(value, dict):
            found.entered[key] = folder.parsed(value, dict.fromkeys(value, cells.positive), (), where)
        else:
            given = value if isinstance(value, dict) else {"reference_price": value}
            found.prices[key] = folder.parsed(given, _PRICES, (), where)
    return found


@dataclass(frozen=True)
class Stake:
    """What a broker has with the house when a drill begins."""

    deposit: int = 0
    share: int = 0


@dataclass(frozen=True)
class Market:
    months: list[Month]
    clients: Path
    days: list[DayFolder]
    sources: Sequence[Description] = ()
    own_capital: int = 0
    stakes: dict[str, Stake] = field(default_factory=dict)  # by broker code


def kind_of(file: Path, sources: Sequence[Description] = ()) -> str:
    """That of the source that a file's name fits. Else cash.csv and cash_14030701.zip are both cash."""
    if file.name not in (SETTINGS, FIGURES, READY, descriptions.FILE) and not names.is_unfinished(file.name):
        for source in sources:
            if source.fits(file.name) and file.is_file():
                return source.kind
    return names.kind_in(file.name) if folder.is_table(file) else ""


def files_in(path: Path) -> Iterator[Path]:
    """Everything in a folder and its subfolders that is not itself a folder. A link is not followed."""
    for entry in sorted(path.iterdir()):
        if entry.is_dir() and not entry.is_symlink():
            yield from files_in(entry)
        else:
            yield entry


def day_folder(path: Path, sources: Sequence[Description] = ()) -> DayFolder | None:
    """None unless the folder is named for a day."""
    try:
        day = parse_day(path.name)
    except (ValueError, Refused):
        return None
    if not path.is_dir():
        return None
    everything = [file for file in files_in(path) if not names.is_litter(file.name)]
    tables = {file: kind_of(file, sources) for file in everything if file.parent == path}
    in_order = sorted(tables, key=lambda file: (names.time_in(file.name) or time(), file.stem, file.suffix))
    files = [
        (kind, file) for kind in (kinds.CLIENTS, *DAY_KINDS) for file in in_order if tables[file] == kind
    ]
    old = [(tables[file], file) for file in in_order if tables[file] in kinds.OLD]
    read = {file for _, file in (*files, *old)} | {
        file for file in (path / FIGURES, path / READY) if file.is_file()
    }
    strays = [_fit(file.relative_to(path).as_posix()) for file in everything if file not in read]
    return DayFolder(day, path, files, strays, old)


def _fit(name: str) -> str:
    """A name that is not UTF-8 could be neither stored nor shown."""
    return name.encode(errors="replace").decode()


def day_folders(root: Path, sources: Sequence[Description] = ()) -> list[DayFolder]:
    found = (day_folder(path, sources) for path in root.iterdir())
    return sorted(filter(None, found), key=lambda one: one.day)


def _strikes(value: Any) -> tuple[int, ...]:
    if not isinstance(value, list):
        raise Refused(Message("Write a list of strikes."))
    return tuple(map(cells.positive, value))


def _dated_amounts(value: Any) -> dict[Day, int]:
    if not isinstance(value, dict):
        raise Refused(Message('Write each amount with its day, as in { "1404/07/03" = 900_000 }.'))
    return {cells.day(day): cells.count(amount) for day, amount in value.items()}


def _first_of_month(value: Any) -> Day:
    try:
        return cells.day(f"{value}/01".replace("-", "/"))
    except Refused:
        raise Refused(Message("“%(value)s” is not a month. Write it as 1403/08.", value=str(value))) from None


_MONTH = {
    **{name: folder.PARSERS[name] for name in ("product", "last_trading_day", "deliverables", "seed")},
    "additional_margin": _dated_amounts,
    "first_trading_day": cells.day,
    "month": _first_of_month,
    "strikes": _strikes,
    **_PRICES,
}


def _month(written: Any, place: int) -> Month:
    needed = ("product", "first_trading_day", "last_trading_day")
    values = folder.parsed(written, _MONTH, needed, f"{SETTINGS}, expiry {place}")
    return Month(price={name: values.pop(name) for name in _PRICES if name in values}, **values)


def _stakes(value: object) -> dict[str, Stake]:
    if not isinstance(value, dict) or not all(isinstance(one, dict) for one in value.values()):
        raise Refused(Message("Write each broker as in brokers.003 = { deposit = 5000, share = 2000 }."))
    parsers = {"deposit": cells.count, "share": cells.count}
    return {
        cells.code(code): Stake(**folder.parsed(one, parsers, (), SETTINGS)) for code, one in value.items()
    }


_MEANS = {"own_capital": cells.count, "brokers": _stakes}


def _means(written: dict[str, Any]) -> dict[str, Any]:
    """Take a drill's means out of market.toml. Written at its end, they are in the last month's table."""
    months = written.get("expiry")
    last = months[-1] if isinstance(months, list) and months and isinstance(months[-1], dict) else {}
    given = {key: written.pop(key) for key in _MEANS if key in written}
    given |= {key: last.pop(key) for key in _MEANS if key in last and key not in given}
    return folder.parsed(given, _MEANS, (), SETTINGS)


def open_market(path: Path) -> Market:
    if not path.is_dir():
        raise Refused(Message("“%(path)s” is not a folder.", path=str(path)))
    written = folder.read_toml(path / SETTINGS, SETTINGS)
    means, months = _means(written), written.get("expiry")
    if (
        set(written) != {"expiry"}
        or not isinstance(months, list)
        or not all(isinstance(one, dict) for one in months)
    ):
        raise Refused(Problem(Message("List the months, and nothing else, each under [[expiry]]."), SETTINGS))
    sources = descriptions.in_folder(path)
    described = [source for source in sources if source.kind == kinds.CLIENTS]
    clients = [
        file
        for file in sorted(path.iterdir())
        if (file.stem.lower() == kinds.CLIENTS or any(source.fits(file.name) for source in described))
        and kind_of(file, described) == kinds.CLIENTS
    ]
    if len(clients) != 1:
        raise Refused(Problem(Message("The folder needs exactly one such file."), kinds.CLIENTS))
    if not (days := day_folders(path, sources)):
        raise Refused(Message("The folder has no days. Name a folder for each, such as 1403-07-01."))
    refuse_if(_day_problems(path, days))
    listed = [_month(one, place) for place, one in enumerate(months, 1)]
    return Market(listed, clients[0], days, sources, means.get("own_capital", 0), means.get("brokers", {}))


def _day_problems(path: Path, days: list[DayFolder]) -> Iterator[Problem]:
    yield from misnamed(path, days)
    for one in days:
        if kinds.TRADES not in dict(one.files):
            yield Problem(Message("The folder has no such file."), one.label(kinds.TRADES))
        yield from doubled(one, days)


def misnamed(path: Path, days: list[DayFolder]) -> Iterator[Problem]:
    """The folders that look like a day's, and are not."""
    for other in sorted(set(path.iterdir()) - {one.path for one in days}):
        if other.is_dir() and other.name[:1].isdigit():
            yield Problem(Message("This folder's name is not a date."), other.name)


def doubled(one: DayFolder, days: list[DayFolder]) -> Iterator[Problem]:
    """A later folder for the same day, and each file that is there in two forms."""

    def both(first: Path, second: Path) -> Message:
        return Message("Both %(one)s and %(other)s are here. Keep one.", one=first.name, other=second.name)

    for other in days[days.index(one) + 1 :]:
        if other.day == one.day:
            yield Problem(both(one.path, other.path))
    for (_, file), (_, twin) in pairwise(one.files):
        if file.stem.lower() == twin.stem.lower():
            yield Problem(both(file, twin), one.path.name)
