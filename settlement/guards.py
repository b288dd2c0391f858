"""The rows that settled money or an issued document rests on. Editing one takes a second person."""

from datetime import timedelta

from django.db.models import Q, QuerySet

from contracts.calendar import Calendar, deadlines_of
from contracts.models import (
    Announcement,
    Deliverable,
    Expiry,
    Holiday,
    InterestRate,
    Product,
    Series,
    SpecVersion,
    VatRate,
    Volatility,
    Warehouse,
)
from contracts.services import listing
from settlement.models import (
    AccountCode,
    Client,
    CoverRequest,
    Delivery,
    Entry,
    FeeVatRate,
    Month,
    PayeeAccount,
    SeriesDay,
    TradingDay,
    Valuation,
)
from tahvil.approvals import decisions
from tahvil.approvals.edits import DELETERS, SAVERS, guard
from tahvil.message import Message
from tahvil.persian.dates import Day, day_of

_LONGEST_CLOSURE = timedelta(days=30)
_DELIVERY_ANNOUNCED = Q(announcements__kind=Announcement.Kind.DELIVERY, announcements__document__isnull=False)


def _issued() -> QuerySet[Expiry]:
    """The expiries whose notices or delivery announcement are out."""
    return Expiry.objects.filter(Q(frozen=True) | _DELIVERY_ANNOUNCED).select_related("product")


def _rests(expiry: Expiry | None) -> Message | None:
    if expiry is None:
        return None
    if expiry.frozen:
        return Message("The notices of %(expiry)s rest on this.", expiry=expiry.code)
    return Message("A published announcement of %(expiry)s rests on this.", expiry=expiry.code)


def _posted(**entry: str) -> Message | None:
    return (
        Message("The ledger has entries under this name.") if Entry.objects.filter(**entry).exists() else None
    )


@guard(Product, "code", "kind", "prefix", "day_in_symbol", "asset", "future")
def _product(product: Product) -> Message | None:
    """They say what a spec's figures mean, and the approver of those saw them as they are."""
    if any(spec.active or decisions.pending(spec) for spec in SpecVersion.objects.filter(product=product.pk)):
        return Message("A spec that is in force or proposed rests on this.")
    return None


@guard(VatRate, "in_force_from", "rate")
def _vat(rate: VatRate) -> Message | None:
    futures = _issued().filter(product__kind="future", last_trading_day__gte=rate.in_force_from)
    if later := VatRate.objects.filter(in_force_from__gt=rate.in_force_from).exclude(pk=rate.pk).last():
        futures = futures.filter(last_trading_day__lt=later.in_force_from)
    return _rests(futures.first())


def _valued(since: Day, used: Q) -> Message | None:
    if first := Valuation.objects.filter(used, closing__standing__day__gte=since).order_by("id").first():
        return Message("The prices of %(day)s rest on this.", day=first.closing.day.day)
    return None


@guard(InterestRate, "in_force_from", "rate")
def _interest(rate: InterestRate) -> Message | None:
    return _valued(rate.in_force_from, Q(rate__isnull=False))


@guard(Volatility, "product", "in_force_from", "volatility")
def _volatility(row: Volatility) -> Message | None:
    return _valued(row.in_force_from, Q(product=row.product.code, volatility__isnull=False))


@guard(Holiday, "day")
def _holiday(holiday: Holiday) -> Message | None:
    day, closed = holiday.day, TradingDay.objects.filter(state=TradingDay.State.CLOSED)
    if closed.filter(day__lte=day).exists() and closed.filter(day__gte=day).exists():
        return Message("%(day)s lies among the trading days that are closed.", day=day)
    if not (near := _issued().filter(last_trading_day__range=(day - _LONGEST_CLOSURE, day))):
        return None
    calendar = Calendar()
    calendar.holidays.pop(day, None)
    for expiry in near:
        due = deadlines_of(expiry, calendar=calendar)
        if day <= (day_of(due.second) if due.second else due.next_day):
            return _rests(expiry)
    return None


@guard(Expiry, "asset_due", "cash_due", "deliverables", "warehouses", "announcement_number")
def _terms_of_delivery(expiry: Expiry) -> Message | None:
    return _rests(_issued().filter(pk=expiry.pk).first())


@guard(Expiry, "first_trading_day", free_to_fill=True)
def _first_day(expiry: Expiry) -> Message | None:
    """Before it trades, a launch may move: its correction is what the second person approves."""
    return _closed_since(expiry.first_trading_day)


def _closed_since(day: Day | None) -> Message | None:
    closed = day and TradingDay.objects.filter(state=TradingDay.State.CLOSED, day__gte=day).exists()
    return Message("Trading days have been closed since %(day)s.", day=day) if day and closed else None


def has_records(expiry: Expiry) -> bool:
    """Whether a month has ever traded, or has been sent a file or a request."""
    quoted = SeriesDay.objects.filter(symbol__in=expiry.series.values("symbol"))
    sent = Q(uploads__isnull=False) | Q(requests__isnull=False) | Q(runs__isnull=False)
    return (
        quoted.filter(Q(volume__gt=0) | Q(open_interest__gt=0)).exists()
        or CoverRequest.objects.filter(series__expiry=expiry).exists()
        or Delivery.objects.filter(sent, expiry=expiry).exists()
    )


SAVERS[Expiry] = lambda old, new: listing.save_month(new)
DELETERS[Expiry] = listing.delete_month


@guard(Series, "listed_on", free_to_fill=True)
def _series(series: Series) -> Message | None:
    return _closed_since(series.listed_on)


@guard(Deliverable, "other_names")
@guard(Deliverable, "symbol", "product", "warehouse", free_to_fill=True)
def _deliverable(asset: Deliverable) -> Message | None:
    return _rests(_issued().filter(deliverables=asset.pk).first()) or _posted(asset=asset.symbol)


@guard(Warehouse, "code", "address", free_to_fill=True)
def _warehouse(warehouse: Warehouse) -> Message | None:
    there = _issued().filter(Q(warehouses=warehouse.pk) | Q(deliverables__warehouse=warehouse.pk))
    return _rests(there.first()) or _posted(party=Entry.Party.WAREHOUSE, code=warehouse.code)


@guard(Client, "shareholder_code", "national_id", "iban", free_to_fill=True)
def _client(client: Client) -> Message | None:
    """They say whose the money and the certificates are, and where they go."""
    if client.letters.exists():
        return Message("Letters have been issued to this client.")
    return _posted(party=Entry.Party.CLIENT, code=client.code)


@guard(PayeeAccount, "party", "code", "iban", free_to_fill=True)
def _payee_account(account: PayeeAccount) -> Message | None:
    return Message("Money is paid into this account.")


@guard(FeeVatRate, "in_force_from", "rate")
def _fee_vat(rate: FeeVatRate) -> Message | None:
    if Month.open_day(rate.in_force_from) == rate.in_force_from:
        return None
    return Message("%(day)s is in a closed month, whose fee statements are out.", day=rate.in_force_from)


@guard(AccountCode, "party", "memo", "general_code", "subsidiary_code")
def _account_code(account: AccountCode) -> Message | None:
    return (
        Message("The journal of a closed month rests on the account codes.") if Month.last_closed() else None
    )
