"""What a broker's fee statement for a month says."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from decimal import Decimal

from django.utils import translation
from django.utils.translation import gettext_noop

from settlement.models import Broker, FeeVatRate
from settlement.reports import fees, names
from settlement.reports.fees import Charge
from tahvil.money import share
from tahvil.persian import display
from tahvil.persian.dates import Day, format_day
from tahvil.persian.periods import Period
from tahvil.printing.documents import Draft

KIND = gettext_noop("Fee statement")
SERIES = "90"


@dataclass(frozen=True)
class Amounts:
    """Rials, by whose fee they are."""

    broker_fee: int = 0
    exchange_fee: int = 0
    regulator_fee: int = 0

    @classmethod
    def of(cls, charges: Iterable[Charge]) -> "Amounts":
        sums = Counter[str]()
        for charge in charges:
            sums[charge.memo] += charge.amount
        return cls(**sums)

    def __add__(self, other: "Amounts") -> "Amounts":
        return Amounts(
            self.broker_fee + other.broker_fee,
            self.exchange_fee + other.exchange_fee,
            self.regulator_fee + other.regulator_fee,
        )

    def __bool__(self) -> bool:
        return self != Amounts()

    def times(self, rate: Decimal) -> "Amounts":
        return Amounts(*(share(amount, rate) for amount in asdict(self).values()))


@dataclass(frozen=True)
class FeeLine:
    product: str  # its Persian name
    delivery: bool  # else the fees are on trades
    fees: Amounts


@dataclass(frozen=True)
class VatLine:
    rate: Decimal
    base: Amounts  # the fees posted while this rate was in force
    vat: Amounts


@dataclass(frozen=True)
class FeeStatement:
    broker: Broker
    lines: list[FeeLine]
    vat_lines: list[VatLine]

    @property
    def fees(self) -> Amounts:
        return sum((line.fees for line in self.lines), Amounts())

    @property
    def vat(self) -> Amounts:
        return sum((line.vat for line in self.vat_lines), Amounts())


def of_month(period: Period) -> list[FeeStatement]:
    """Work out a statement for each broker that has fees in the month."""
    by_broker = defaultdict(list)
    for charge in fees.charges(period):
        by_broker[charge.broker].append(charge)
    with translation.override("fa"):
        products = {code: str(product) for code, product in names.products().items()}
    rates = list(FeeVatRate.objects.filter(in_force_from__lte=period.last))
    found = (
        FeeStatement(broker, _lines(by_broker[broker.code], products), _vat(by_broker[broker.code], rates))
        for broker in Broker.objects.all()
    )
    return [statement for statement in found if statement.lines or statement.vat]


def _lines(charges: Iterable[Charge], products: dict[str, str]) -> list[FeeLine]:
    grouped = defaultdict(list)
    for charge in charges:
        grouped[charge.product, charge.delivery].append(charge)
    lines = (
        FeeLine(products.get(product, ""), delivery, Amounts.of(grouped[product, delivery]))
        for product, delivery in sorted(grouped)
    )
    return [line for line in lines if line.fees]


def _vat(charges: Iterable[Charge], rates: Sequence[FeeVatRate]) -> list[VatLine]:
    """Give each fee the rate of its posting's day. VAT is rounded once for each rate and payee."""
    by_day: dict[Day, list[Charge]] = defaultdict(list)
    for charge in charges:
        by_day[charge.day].append(charge)
    bases: dict[Decimal, Amounts] = defaultdict(Amounts)
    for day in sorted(by_day):
        if rate := next((one.rate for one in rates if one.in_force_from <= day), None):
            bases[rate] += Amounts.of(by_day[day])
    return [VatLine(rate, base, base.times(rate)) for rate, base in bases.items() if base]


def draft(statement: FeeStatement, period: Period) -> Draft:
    year, month, broker = period.first.year, period.first.month, statement.broker
    with translation.override("fa"):
        title = display.month(year, month)
    content = {
        "month": title,
        "first": format_day(period.first),
        "last": format_day(period.last),
        "broker": {"code": broker.code, "name": broker.name},
        "lines": [asdict(line) for line in statement.lines],
        "fees": asdict(statement.fees),
        "vat": [
            {**asdict(line), "rate": str(line.rate), "partial": line.base != statement.fees}
            for line in statement.vat_lines
        ],
        "all_vat": sum(asdict(statement.vat).values()),
        "total": asdict(statement.fees + statement.vat),
    }
    return Draft(
        KIND, "documents/fees.html", content, f"fees-{year}-{month:02}", f"fees-broker-{broker.code}"
    )
