"""Settle an expiry from a folder: the road that uploads take, without the storing."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

from contracts import symbols
from contracts.calendar import deadlines
from contracts.models import Deliverable, Expiry, Product, SpecVersion
from contracts.models.listing import closed_because
from settlement.book import listed_terms
from settlement.expiry import letters, origins, spec_terms
from settlement.files import descriptions, doubts, kinds, readers
from settlement.files import folder as folders
from settlement.files.descriptions import Description
from settlement.files.known import Known
from settlement.rules import values
from settlement.rules.expiry import inputs as engine
from settlement.rules.expiry.facts import HasFacts
from settlement.rules.expiry.reservations import used_once
from settlement.rules.expiry.results import Result
from settlement.rules.expiry.settle import settle
from tahvil.jobs import collector
from tahvil.message import Message, Problem, Refused, listing, refuse_if
from tahvil.persian.dates import day_of
from tahvil.persian.text import fold
from tahvil.printing import pdf
from tahvil.printing.documents import file_name
from tahvil.tables.reader import Table

_ORIGINS = "origins"  # beside the kinds of file: where each holding lies
_REQUIRED = (kinds.CLIENTS, kinds.POSITIONS, kinds.REQUESTS, kinds.HOLDINGS, kinds.CASH)


@dataclass
class Symbols:
    """Series come from the symbols themselves. The first one read sets the contract month."""

    spec: SpecVersion
    first: symbols.Symbol | None = None
    series: dict[str, engine.Series] = field(default_factory=dict)

    def __call__(self, text: str) -> str:
        symbol, product = symbols.parse(text), self.spec.product
        if symbol.prefix != product.prefix or bool(symbol.right) != product.is_option:
            raise Refused(
                Message(
                    "%(symbol)s is not a symbol of %(product)s.", symbol=str(symbol), product=product.code
                )
            )
        self.first = self.first or symbol
        if replace(symbol, right=self.first.right, digits=self.first.digits) != self.first:
            raise Refused(
                Message(
                    "%(symbol)s and %(first)s are of different months. A folder holds one expiry.",
                    symbol=str(symbol),
                    first=str(self.first),
                )
            )
        self.series[str(symbol)] = engine.Series(
            str(symbol), symbol.right, symbol.digits * (self.spec.strike_scale or 0)
        )
        return str(symbol)


@dataclass(frozen=True)
class Rehearsal(HasFacts):
    inputs: engine.Inputs
    result: Result
    facts: dict[str, Any]
    clients: list[readers.ClientRow]
    notes: list[Problem]

    @cached_property
    def parties(self) -> letters.Parties:
        return {row.client: {**row._asdict(), "code": row.client, "broker_name": ""} for row in self.clients}

    def documents(self) -> Iterator[tuple[str, bytes]]:
        """Every notice and receipt, as a specimen, with its file's name."""
        parcels = origins.parcels(self, self.result.transfers)
        setting = spec_terms.Setting(self.facts, self.result.reference_price, parcels=parcels)
        second = self.second_deadline
        for final, result in ((False, settle(replace(self.inputs, second_day=None))), (True, self.result)):
            day = day_of(second) if final and second else self.last_trading_day
            head = pdf.Letterhead("نمونه", day, specimen=True)
            for _, client, draft in letters.drafts(
                setting, result.accounts, self.parties, final, result.matches
            ):
                if client:
                    yield f"{file_name(draft.name)}.pdf", pdf.render_pdf(draft.template, draft.content, head)


def _product(folder: folders.Folder) -> Product:
    if (product := Product.objects.filter(code=folder.product).first()) is None:
        known = listing(Product.objects.values_list("code", flat=True))
        message = Message(
            "There is no product “%(code)s”. There are: %(known)s.", code=folder.product, known=known
        )
        raise Refused(Problem(message, folders.SETTINGS))
    return product


def _deliverables(folder: folders.Folder, product: Product, listed: Expiry | None) -> list[Deliverable]:
    """Those the folder names; else those of the expiry listed on that day; else the standing ones."""
    catalogue = product.deliverables.select_related("warehouse")
    if folder.deliverables is None:
        return list(catalogue.filter(expiries=listed) if listed else catalogue.filter(standing=True))
    known = {fold(name): asset for asset in catalogue for name in (asset.symbol, *asset.names())}
    named = (known.get(fold(one)) or Deliverable(symbol=one, name=one) for one in folder.deliverables)
    return list({fold(asset.symbol): asset for asset in named}.values())


def _files(folder: folders.Folder, described: Mapping[Path, Description], kind: str) -> list[Path]:
    own = [file for file, source in described.items() if source.kind == kind]
    return [folder.files[kind], *own] if kind in folder.files else own


def _read(
    folder: folders.Folder, described: Mapping[Path, Description], known: Known
) -> tuple[dict[str, list[Any]], list[Problem]]:
    """Every file's rows and notes. Problems of all the files are reported together."""
    rows: dict[str, list[Any]] = {}
    notes: list[Problem] = []
    problems = [
        Problem(Message("The folder has no such file."), kind)
        for kind in _REQUIRED
        if not _files(folder, described, kind) and (known.deliverables or kind != kinds.HOLDINGS)
    ]
    for kind in (kind for kind in kinds.COLUMNS if kind != kinds.TRADES):
        tables: list[Table] = []
        for file in _files(folder, described, kind):
            by_source = replace(known, source=described.get(file))
            try:
                reading = readers.read(kind, folders.content(file), file.name, by_source)
            except Refused as refusal:
                problems += refusal.problems
                continue
            problems += _named_twice(reading.table, tables)
            tables.append(reading.table)
            rows.setdefault(kind, []).extend(reading.rows())
            if kind == kinds.HOLDINGS:
                stated = reading.table.each("client", "asset", "warehouse", "receipt")
                rows.setdefault(_ORIGINS, []).extend(row[1:] for row in stated)
            notes += reading.notes
            notes += (Problem(doubts.unread(*one), file.name) for one in reading.table.unread.items())
        if kind == kinds.CLIENTS and kind in rows:
            known = _with_clients(known, rows[kind])
    refuse_if(problems)
    return rows, notes


def _with_clients(known: Known, rows: Sequence[readers.ClientRow]) -> Known:
    def registered(name: str) -> list[tuple[str, str]]:
        return [(getattr(row, name), row.client) for row in rows]

    clients = {row.client: row.broker for row in rows}
    return replace(known, clients=clients, brokers=set(clients.values()), registered=registered)


def _named_twice(table: Table, others: Sequence[Table]) -> Iterator[Problem]:
    """Each source speaks for its own clients, and here there is nobody to ask which of two is right."""
    columns = [name for name in ("client", "symbol", "asset") if name in table.values]
    for other in others:
        own, theirs = ({row[1:] for row in one.each(*columns)} for one in (table, other))
        if twice := sorted(" / ".join(subject) for subject in own & theirs):
            message = Message(
                "%(file)s also names %(names)s. Keep one.", file=other.file, names=listing(twice)
            )
            yield Problem(message, table.file)


def _doubts(folder: folders.Folder, symbol: symbols.Symbol | None) -> Iterator[Problem]:
    """What is allowed, but more likely a slip."""
    day = folder.last_trading_day
    for name in folder.strays:
        yield Problem(Message("This file is not read, because no kind of file has its name."), name)
    if closed := closed_because(day):
        yield Problem(closed, folders.SETTINGS)
    if symbol and abs((symbol.year - day.year) * 12 + symbol.month - day.month) > 1:
        far = Message("%(day)s is far from the month of %(symbol)s.", day=day, symbol=str(symbol))
        yield Problem(far, folders.SETTINGS)


def _shareholders_once(inputs: engine.Inputs, clients: list[Any]) -> engine.Inputs:
    """Certificates that are listed under several codes of one shareholder are used once."""
    codes = defaultdict(list)
    for row in clients:
        codes[row.shareholder_code].append(row.client)
    if not (groups := [tuple(own) for code, own in codes.items() if code and len(own) > 1]):
        return inputs

    def once(day: engine.Inputs, holdings: Sequence[values.Holding]) -> engine.Inputs:
        free = {(row.client, row.asset): row.quantity - row.pledged for row in holdings}
        pools = [
            values.Pool(group, asset, max(free.get((code, asset), 0) for code in group))
            for group in groups
            for asset in day.terms.deliverables
        ]
        return used_once(day, pools, settle)

    first = once(replace(inputs, second_day=None), inputs.holdings)
    if (second := inputs.second_day) is None:
        return first
    named = {row.client for row in second.holdings}
    holdings = [*second.holdings, *(row for row in inputs.holdings if row.client not in named)]
    return once(replace(first, second_day=replace(second, holdings=holdings)), holdings)


def _terms(
    folder: folders.Folder, terms: engine.Terms, pricing: engine.Pricing, expiry: Expiry
) -> engine.Terms:
    """The terms, with what live work takes from the book or the installation taken from the folder."""
    if not folder.reference_price and (terms.on_future or terms.final_price == engine.SETTLEMENT):
        missing = Message("Give the future's settlement price of the last trading day as reference_price.")
        raise Refused(Problem(missing, folders.SETTINGS))
    if terms.seed:  # never the live one, which would tell the draw in advance
        terms = replace(terms, seed=folder.seed or expiry.own_code())
    return listed_terms.priced(terms, pricing, expiry, folder.future_margin)


@collector.paused(lasting=True)
def rehearse(path: Path, aliases: dict[str, tuple[str, ...]] | None = None) -> Rehearsal:
    by_source = descriptions.files_of(path) if path.is_dir() else {}
    folder = folders.open_folder(path, by_source)
    product, day = _product(folder), folder.last_trading_day
    spec = product.spec_on(day)
    listed = product.expiries.filter(last_trading_day=day).first()
    assets = _deliverables(folder, product, listed)
    due = deadlines(spec, day)
    named = tuple(sorted(asset.symbol for asset in assets))

    seen = Symbols(spec)
    known = Known(None, None, seen, named, aliases=aliases or {}, other_names=Deliverable.by_other_name())
    rows, notes = _read(folder, by_source, known)
    month = seen.first or day
    expiry = listed or Expiry(product=product, year=month.year, month=month.month, last_trading_day=day)
    pricing = engine.Pricing(
        prices=rows.get(kinds.PRICES, ()),
        entered=folder.reference_price,
        usd_per_tonne=folder.usd_per_tonne,
        usd_buy=folder.usd_buy,
        usd_sell=folder.usd_sell,
        spot=folder.spot_price,
    )
    terms = _terms(folder, listed_terms.terms_of(spec, day, named, due.requests, expiry), pricing, expiry)
    inputs = engine.Inputs(
        terms=terms,
        series=sorted(seen.series.values()),
        clients=[
            values.Client(
                row.client,
                row.broker,
                row.vat_registered and (row.vat_until or day) >= day,
                row.transfer_barred,
            )
            for row in rows[kinds.CLIENTS]
        ],
        lots=rows[kinds.POSITIONS],
        requests=[
            row if row.submitted_at else row._replace(submitted_at=due.requests)
            for row in rows[kinds.REQUESTS]
        ],
        holdings=rows.get(kinds.HOLDINGS, ()),
        cash=rows[kinds.CASH],
        pricing=pricing,
        second_day=engine.SecondDay(rows.get(kinds.HOLDINGS_2, ()), rows.get(kinds.CASH_2, ()))
        if product.is_option
        else None,
    )
    described = spec_terms.describe(expiry, spec, terms, inputs.series, due, assets)
    if product.asset == product.Asset.RECEIPT:
        described |= origins.describe(rows.get(_ORIGINS, ()))
    notes += _doubts(folder, seen.first)
    per_unit = terms.certificates_per_unit
    strikes = [Fraction(one.strike, per_unit) for one in inputs.series if one.strike]
    for kind, doubt in doubts.among(rows, strikes, named):
        notes.append(Problem(doubt, ", ".join(file.name for file in _files(folder, by_source, kind))))
    inputs = _shareholders_once(inputs, rows[kinds.CLIENTS])
    return Rehearsal(inputs, settle(inputs), described, rows[kinds.CLIENTS], notes)
