"""Keep a day's entered figures the same as its folder's figures.toml."""

from contextlib import suppress

from django.db import transaction

from settlement.clock import taking
from settlement.clock.turn import Turn
from settlement.files.market import FIGURES, DayFolder, Figures, figures_in
from settlement.intake import folders, originals
from settlement.models import Arrival, TradingDay
from tahvil.message import Refused

REASON = "پروندهٔ figures.toml در صندوق ورودی"


def follow(turn: Turn, source: DayFolder, arrival: Arrival | None, day: TradingDay) -> bool:
    """Take back what earlier versions entered, and enter the present one, if any. True once that is done."""
    place, page = source.label(FIGURES), day.get_absolute_url()
    stale = Arrival.objects.filter(folder=source.path.name, path=place, current=False, taken=True)
    for earlier in stale.all():
        with turn.trying(page, place), transaction.atomic():
            if stale.filter(pk=earlier.pk).update(taken=False):
                folders.withdraw_figures(_kept(earlier), day, turn.user)
    if stale.exists():
        return False

    def enter(data: bytes) -> None:
        folders.enter(figures_in(data, place), place, day, turn.user, REASON)
        originals.keep(data)

    return arrival is None or taking.apply(turn, arrival, source.path / FIGURES, enter, page)


def _kept(earlier: Arrival) -> Figures:
    """What a version said. One that an earlier release took was not kept."""
    with suppress(Refused):
        return figures_in(originals.read(earlier.sha256), earlier.path)
    return Figures()
