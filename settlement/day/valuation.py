"""Price the options that did not trade, and keep the figures that their prices rest on."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext_noop

from contracts.calendar import Calendar
from contracts.models import InterestRate, Product, Volatility
from settlement.book import option_models
from settlement.models import Closing, MoveIn, SeriesDay, Valuation
from settlement.rules.day import quotes
from settlement.rules.day.inputs import Carry, Inputs
from tahvil.message import Message, Refused
from tahvil.persian.dates import Day, parse_day
from tahvil.trail.chain import record, snapshot


def with_prices(inputs: Inputs, carry: Carry) -> tuple[Inputs, list[Valuation]]:
    """Add the prices of untraded options to a day's inputs. The valuations are for its closing to keep."""
    valuations = _valuations(inputs, quotes.underlying_prices(inputs, carry))
    traded, standing = {trade.symbol for trade in inputs.trades}, _lately_traded(inputs)
    carried, computed = [], {}
    for one in inputs.series:
        if not one.right or one.symbol in traded:
            continue
        if one.symbol in standing:
            carried.append(one.symbol)
        elif (valued := valuations.get(one.month)) and valued.model:
            computed[one.symbol] = valued.model.price(one.right, one.strike, valued.underlying)
    return replace(inputs, carried=carried, computed=computed), list(valuations.values())


def keep(closing: Closing, valuations: list[Valuation]) -> None:
    for one in valuations:
        one.closing = closing
    Valuation.objects.bulk_create(valuations)


def _valuations(inputs: Inputs, underlying: Mapping[str, int]) -> dict[str, Valuation]:
    """By month. A product's price of the day, for its history, is that of its nearest month."""
    day, found = parse_day(inputs.day), {}
    rate = InterestRate.on(day)
    volatilities: dict[str, tuple[Decimal | None, bool]] = {}
    for code in sorted(underlying, key=lambda code: (inputs.months[code].last_day, code)):
        month = inputs.months[code]
        if month.product not in volatilities:
            volatilities[month.product] = option_models.volatility_on(month.product, day, underlying[code])
        volatility, estimated = volatilities[month.product]
        found[code] = Valuation(
            month=code,
            product=month.product,
            underlying=underlying[code],
            days=(parse_day(month.last_day) - day).days,
            units=month.size if month.future else 1,
            rate=rate,
            volatility=volatility,
            estimated=estimated,
        )
    return found


def _lately_traded(inputs: Inputs) -> set[str]:
    """Find the options whose last traded price still stands."""
    day, calendar = parse_day(inputs.day), Calendar()
    since = {code: calendar.after(day, -month.price_stands_days) for code, month in inputs.months.items()}
    options = {one.symbol: since[one.month] for one in inputs.series if one.right}
    if not options:
        return set()
    recent = SeriesDay.objects.filter(closing__standing__day__gte=min(options.values()), volume__gt=0)
    moved = MoveIn.standing()
    last_traded = [
        *recent.values_list("symbol", "closing__standing__day"),
        *((symbol, parse_day(when)) for symbol, when in (moved.last_traded if moved else {}).items()),
    ]
    return {symbol for symbol, when in last_traded if symbol in options and when >= options[symbol]}


@transaction.atomic
def enter(day: Day, user: User, rate: Decimal | None, volatilities: Mapping[str, Decimal]) -> None:
    """Put an interest rate and volatilities, by product code, in force from a day."""
    if rate is not None:
        row = InterestRate.objects.filter(in_force_from=day).first() or InterestRate(in_force_from=day)
        _save(row, "rate", rate, user)
    for code, volatility in volatilities.items():
        if (product := Product.objects.filter(code=code, kind=Product.Kind.OPTION).first()) is None:
            raise Refused(Message("No option has the product code “%(code)s”.", code=code[:70]))
        own = product.volatilities.filter(in_force_from=day).first()
        _save(own or Volatility(product=product, in_force_from=day), "volatility", volatility, user)


def _save(row: InterestRate | Volatility, name: str, figure: Decimal, user: User) -> None:
    if figure.copy_abs() < 10:
        figure = round(figure, 8)
    if getattr(row, name) == figure:
        return
    before = snapshot(row) if row.pk else None
    setattr(row, name, figure)
    try:
        row.clean_fields()
    except ValidationError:
        raise Refused(
            Message(
                "%(figure)s cannot be a year's rate or volatility. Write 23.42 percent as 0.2342.",
                figure=figure,
            )
        ) from None
    row.save()
    record(user, gettext_noop("Entered a figure"), row, before, snapshot(row))
