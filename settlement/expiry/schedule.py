"""Which expiries fall due by a day, and in which order they are judged."""

from datetime import time

from contracts.calendar import Calendar, deadlines_of
from settlement.book import dates
from settlement.expiry import means, steps
from settlement.models import Delivery
from tahvil.persian.dates import TEHRAN, Day

State = Delivery.State


def due_by(day: Day) -> list[Delivery]:
    """The unfinished expiries whose next judging is on this day or before it.

    Second deadlines go first. Then the order is the spec's usual time for requests, then the expiry's code.
    """
    calendar = Calendar()
    past = steps.deliveries().filter(expiry__last_trading_day__lte=day, expiry__practice=False)
    turns: list[tuple[tuple[Day, bool, time, str], Delivery]] = []
    for delivery in past.exclude(state=State.FINAL):
        due = deadlines_of(delivery.expiry, None, calendar)
        second = delivery.state == State.NOTICED
        if (judged_on := dates.final_day(due) if second else means.judging_day(delivery, due, False)) <= day:
            turn = (
                judged_on,
                not (second and due.second),
                due.requests.astimezone(TEHRAN).time(),
                delivery.expiry.code,
            )
            turns.append((turn, delivery))
    return [delivery for _, delivery in sorted(turns, key=lambda pair: pair[0])]
