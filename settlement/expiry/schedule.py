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
    past = steps.ensure_deliveries().filter(expiry__last_trading_day__lte=day, expiry__practice=False)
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


def ahead_of(delivery: Delivery) -> Delivery | None:
    """The first of the same day's expiries whose notices should go out before this one's, and have not.

    Reservations rank as notices are issued, so releasing them out of turn can change who is covered.
    """
    if delivery.state != State.CLOSED or delivery.expiry.practice:
        return None
    day = _first_judged_on(delivery)
    waiting = (one for one in due_by(day) if one.state in (State.OPEN, State.CLOSED))
    first = next((one for one in waiting if _first_judged_on(one) == day), delivery)
    return None if first == delivery else first


def _first_judged_on(delivery: Delivery) -> Day:
    return means.judging_day(delivery, deadlines_of(delivery.expiry), second=False)
