"""Take a day's folder in. `replay` and the inbox share it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Model
from django.utils.translation import gettext_noop

from contracts.models import Expiry, InterestRate, Volatility
from settlement.day import days, session, valuation
from settlement.expiry import steps
from settlement.files import folder, kinds
from settlement.files.market import FIGURES, DayFolder, Figures
from settlement.intake import receiving
from settlement.models import Delivery, TradingDay, Upload
from tahvil.message import Message, Problem, Refused
from tahvil.trail.chain import record, snapshot, subject_of
from tahvil.trail.models import Record


def send(
    file: Path, kind: str, day: TradingDay | None, user: User, reason: str = "", **options: Any
) -> Upload:
    """Send one of a folder's files, to count beside the others. A `reason` has requests' times trusted."""
    day = None if kind == kinds.CLIENTS else day
    data = folder.content(file)
    return receiving.receive(
        kind, data, file.name, user, reason=reason, day=day, for_market=not day, **{"part": True, **options}
    )


def set_price(expiry: Expiry, price: dict[str, Any], user: User, reason: str) -> None:
    """Enter a reference price, or a future's three dollar figures, as a folder gives them."""
    delivery = steps.ensure_deliveries().get(expiry=expiry)
    if delivery.state == Delivery.State.LISTED:
        steps.open_intake(delivery, user)
    dollars = {name: value for name, value in price.items() if name != "reference_price"}
    steps.set_price(delivery, user, price.get("reference_price"), reason, **dollars)


def enter_figures(source: DayFolder, day: TradingDay, user: User, reason: str) -> None:
    enter(replace(source.figures(), defaults=()), source.label(FIGURES), day, user, reason)


def enter(figures: Figures, name: str, day: TradingDay, user: User, reason: str) -> None:
    """Enter what a figures.toml says. `name` is how problems name it."""
    try:
        if figures.defaults:
            raise Refused(Message("“defaults” is only for a drill. Two people declare a real default."))
        valuation.enter(day.day, user, figures.interest_rate, figures.volatility)
        for code, price in figures.prices.items():
            set_price(_expiry(code), price, user, reason)
        for kind, amounts in figures.entered.items():
            for symbol, amount in amounts.items():
                days.enter(day, user, kind, symbol, amount, reason)
    except Refused as refusal:
        raise Refused(*(Problem(one.message, name) for one in refusal.problems)) from None
    session.follow()


def _expiry(code: str) -> Expiry:
    if (expiry := Expiry.objects.filter(code=code).first() or Expiry.by_name().get(code)) is None:
        raise Refused(Message("No expiry has the code “%(code)s”.", code=code[:80]))
    return expiry


def withdraw_figures(figures: Figures, day: TradingDay, user: User) -> None:
    """Take back what `user` entered from a figures.toml. What someone else has entered since stands."""
    for figure in day.figures.filter(user=user):
        days.remove_figure(figure, user)
    session.follow()
    for code in figures.prices:
        delivery = steps.ensure_deliveries().get(expiry=_expiry(code))
        if _last_set_by(delivery, user, action="Entered the price") and delivery.notice_run_id is None:
            steps.set_price(delivery, user)
    for table in (InterestRate, Volatility):
        for row in table.objects.filter(in_force_from=day.day):
            if _last_set_by(row, user):
                record(user, gettext_noop("Removed a figure"), row, snapshot(row))
                row.delete()


def _last_set_by(row: Model, user: User, **filters: str) -> bool:
    last = Record.objects.filter(subject=subject_of(row), **filters).first()
    return last is not None and last.actor == user.get_username()
