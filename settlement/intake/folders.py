"""Take a day's folder in. `replay` and the inbox share it."""

from pathlib import Path
from typing import Any

from django.contrib.auth.models import User

from contracts.models import Expiry
from settlement.day import days, valuation
from settlement.expiry import steps
from settlement.files import folder, kinds
from settlement.files.market import FIGURES, DayFolder
from settlement.intake import receiving
from settlement.models import Delivery, TradingDay, Upload
from tahvil.message import Message, Problem, Refused


def send(
    file: Path, kind: str, day: TradingDay | None, user: User, reason: str = "", **options: Any
) -> Upload:
    """A `reason` has the times of requests trusted."""
    day = None if kind == kinds.CLIENTS else day
    data = folder.content(file)
    return receiving.receive(
        kind, data, file.name, user, reason=reason, day=day, for_market=not day, **options
    )


def set_price(expiry: Expiry, price: dict[str, Any], user: User, reason: str) -> None:
    """Enter a reference price, or a future's three dollar figures, as a folder gives them."""
    delivery = steps.deliveries().get(expiry=expiry)
    if delivery.state == Delivery.State.LISTED:
        steps.open_intake(delivery, user)
    dollars = {name: value for name, value in price.items() if name != "reference_price"}
    steps.set_price(delivery, user, price.get("reference_price"), reason, **dollars)


def enter_figures(source: DayFolder, day: TradingDay, user: User, reason: str) -> None:
    figures = source.figures()
    try:
        valuation.enter(day.day, user, figures.interest_rate, figures.volatility)
        for code, price in figures.prices.items():
            if (expiry := Expiry.objects.filter(code=code).first() or Expiry.by_name().get(code)) is None:
                raise Refused(Message("No expiry has the code “%(code)s”.", code=code))
            set_price(expiry, price, user, reason)
        for kind, amounts in figures.entered.items():
            for symbol, amount in amounts.items():
                days.enter(day, user, kind, symbol, amount, reason)
    except Refused as refusal:
        raise Refused(*(Problem(one.message, source.label(FIGURES)) for one in refusal.problems)) from None
