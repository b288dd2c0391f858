"""For supervision: the largest positions, and who has defaulted."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal

from django.utils.translation import gettext_lazy as _

from settlement.models import Client, Closing
from settlement.reports.deliveries import final_runs
from settlement.reports.names import DAY, SYMBOL
from settlement.reports.table import Column, Report, Row, Shape
from settlement.rules.day.results import Line
from settlement.rules.expiry import records
from settlement.rules.expiry.results import BOTH_DEFAULT, LONG_DEFAULT, SHORT_DEFAULT
from settlement.rules.values import LONG, SHORT, as_rows
from tahvil.database import Among, select_rows
from tahvil.money import divide
from tahvil.persian.dates import Day, parse_day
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
        for line in as_rows(Line, lines):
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
        day = parse_day(run.facts["last_trading_day"])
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


_NAME, _NATIONAL_ID = Column("name", _("Name")), Column("national_id", _("National ID"), Shape.CODE)
LARGE_POSITIONS = Report(
    kind="large-positions",
    title=_("Largest positions"),
    about=_(
        "The ten largest holders on each side of each symbol, at the period's last close. "
        "Client codes with one national ID count as one person."
    ),
    permission="settlement.view_clientday",
    by_day=True,
    query=_large_positions,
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
    query=_defaults,
    columns=(
        Column("client", _("Client code"), Shape.CODE),
        _NAME,
        _NATIONAL_ID,
        Column("broker", _("Broker"), Shape.CODE),
        Column("expiries", _("Number of expiries"), Shape.SUM),
        Column("day", _("Latest expiry"), Shape.DAY),
        Column("contracts", _("Contracts"), Shape.SUM),
        Column("damages", _("Damages"), Shape.SUM),
    ),
)
