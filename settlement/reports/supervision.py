"""For supervision: the largest positions, who has defaulted, and the breaks."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal

from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from settlement.book import dates
from settlement.models import Break, Client, Closing, Entry
from settlement.reports.deliveries import final_runs
from settlement.reports.names import DAY, SYMBOL
from settlement.reports.table import Column, Report, Row, Shape, Span
from settlement.rules.day.results import PositionLine
from settlement.rules.expiry import records
from settlement.rules.expiry.results import BOTH_DEFAULT, LONG_DEFAULT, SHORT_DEFAULT
from settlement.rules.values import LONG, SHORT, as_rows
from tahvil.database import Among, select_rows
from tahvil.money import divide
from tahvil.persian.dates import Day
from tahvil.persian.periods import Period

_LARGEST = 10  # persons on each side of a symbol
_OWN_DEFAULTS = {LONG: (LONG_DEFAULT, BOTH_DEFAULT), SHORT: (SHORT_DEFAULT, BOTH_DEFAULT)}
_Person = tuple[str, str]  # a national ID or, without one, a client code


def _large_positions(period: Period) -> Iterator[Row]:
    if (closing := Closing.latest(day__range=period.ends)) is None:
        return
    clients = Client.objects.order_by().values_list("code", "national_id", "name")
    persons = {code: (national_id, "" if national_id else code) for code, national_id, _name in clients}
    names = {code: name for code, _id, name in clients}
    held: dict[tuple[str, str], dict[_Person, dict[str, int]]] = defaultdict(lambda: defaultdict(dict))
    for client, lines in select_rows(closing.accounts.order_by("client"), ("client", "lines")):
        for line in as_rows(PositionLine, lines):
            if line.position:
                side = LONG if line.position > 0 else SHORT
                held[line.symbol, side][persons[client]][client] = abs(line.position)
    for (symbol, side), holders in sorted(held.items()):
        sizes = Counter({person: sum(own.values()) for person, own in holders.items()})
        interest = sizes.total()
        for rank, (person, contracts) in enumerate(sizes.most_common(_LARGEST), 1):
            codes = list(holders[person])
            yield {
                "day": closing.day.day,
                "symbol": symbol,
                "side": side,
                "rank": rank,
                "name": names[codes[0]],
                "national_id": person[0],
                "clients": " ".join(codes),
                "contracts": contracts,
                "open_interest": interest,
                "share": Decimal(divide(contracts * 10_000, interest)) / 100,
            }


def _defaults(period: Period) -> Iterator[Row]:
    sums: dict[str, Counter[str]] = defaultdict(Counter)
    latest: dict[str, Day] = {}
    for run in final_runs(period):
        day = run.last_trading_day
        for client, detail in select_rows(run.results.filter(uncovered__gt=0), ("client", "detail")):
            legs = records.account_from_json(detail).legs
            failed = [leg for leg in legs if leg.outcome in _OWN_DEFAULTS[leg.side]]
            sums[client].update(
                expiries=1,
                contracts=sum(leg.quantity for leg in failed),
                damages=-sum(leg.damages for leg in failed),
            )
            latest[client] = day
    named = Client.objects.filter(Among("code", sums)).values("code", "name", "national_id", "broker__code")
    for one in sorted(named, key=lambda one: (-sums[one["code"]]["contracts"], one["code"])):
        yield {
            "client": one["code"],
            "name": one["name"],
            "national_id": one["national_id"],
            "broker": one["broker__code"],
            "day": latest[one["code"]],
            **sums[one["code"]],
        }


def _breaks(period: Period) -> Iterator[Row]:
    stood = Break.objects.filter(Q(cleared_on=None) | Q(cleared_on__gte=period.first), since__lte=period.last)
    clients = Client.objects.filter(code__in=stood.values("client")).values_list(
        "code", "name", "broker__code"
    )
    named, until = {code: rest for code, *rest in clients}, min(period.last, dates.today())
    for one in stood.iterator():
        name, broker = named[one.client]
        rials = one.amount if one.asset == Entry.RIALS else 0
        yield {
            "since": one.since,
            "age": (min(one.cleared_on or until, until) - one.since).days,
            "client": one.client,
            "name": name,
            "broker": broker,
            "asset": one.asset,
            "amount": one.amount,
            "shortfall": max(-rials, 0),
            "surplus": max(rials, 0),
            "state": one.state,
            "explained_on": one.cleared_on,
        }


_CLIENT, _BROKER = Column("client", _("Client code"), Shape.CODE), Column("broker", _("Broker"), Shape.CODE)
_NAME, _NATIONAL_ID = Column("name", _("Name")), Column("national_id", _("National ID"), Shape.CODE)
LARGE_POSITIONS = Report(
    kind="large-positions",
    title=_("Largest positions"),
    about=_(
        "The ten largest holders on each side of each symbol, at the period's last close. "
        "Client codes with one national ID count as one person."
    ),
    permission="settlement.view_clientday",
    opens_on=Span.DAY,
    rows=_large_positions,
    columns=(
        DAY,
        SYMBOL,
        Column("side", _("Side"), names=lambda: {LONG: _("Long"), SHORT: _("Short")}),
        Column("rank", _("Rank"), Shape.NUMBER),
        _NAME,
        _NATIONAL_ID,
        Column("clients", _("Client codes"), Shape.CODE),
        Column("contracts", _("Contracts"), Shape.SUM),
        Column("open_interest", _("Open interest"), Shape.NUMBER),
        Column("share", _("Share, in per cent"), Shape.PERCENT),
    ),
)
DEFAULTS = Report(
    kind="defaults",
    title=_("Defaults by client"),
    about=_("Who failed to deliver or to pay at the period's final expiries, and the damages that it paid."),
    permission="settlement.view_clientresult",
    opens_on=Span.YEAR,
    rows=_defaults,
    columns=(
        _CLIENT,
        _NAME,
        _NATIONAL_ID,
        _BROKER,
        Column("expiries", _("Number of expiries"), Shape.SUM),
        Column("day", _("Latest expiry"), Shape.DAY),
        Column("contracts", _("Contracts"), Shape.SUM),
        Column("damages", _("Damages"), Shape.SUM),
    ),
)
BREAKS = Report(
    kind="breaks",
    title=_("Breaks with the banks and the depository"),
    about=_("Each difference between a statement and the book that stood in the period, the oldest first."),
    permission="settlement.view_break",
    rows=_breaks,
    columns=(
        Column("since", _("First seen"), Shape.DAY),
        Column("age", _("Age, in days"), Shape.NUMBER),
        _CLIENT,
        _NAME,
        _BROKER,
        Column("asset", _("Asset"), names=lambda: {Entry.RIALS: _("Rials")}),
        Column("amount", _("Stated, less the book"), Shape.NUMBER),
        Column("shortfall", _("Rials short"), Shape.SUM),
        Column("surplus", _("Rials over"), Shape.SUM),
        Column("state", _("State"), names=lambda: dict(Break.State.choices)),
        Column("explained_on", _("Explained on"), Shape.DAY),
    ),
)
