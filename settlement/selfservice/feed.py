"""A broker's feed of events: all that it and its clients were told, in an order that never changes."""

import time

from django.db import transaction
from django.db.models import F, Max, Min

from settlement.models import Broker
from tahvil.outbox.models import Outgoing


def after(broker: Broker, cursor: int, limit: int) -> tuple[list[Outgoing], bool]:
    """The next events past the cursor, and whether more follow."""
    _give_places(broker)
    own = Outgoing.objects.on_the_site().filter(broker=broker.code, place__gt=cursor)
    events = list(own.order_by("place")[: limit + 1])
    return events[:limit], len(events) > limit


def _give_places(broker: Broker) -> None:
    """Number the events committed since the last poll.

    Ids would not do as cursors: a slow transaction can commit a low id after a higher one has been read.
    """
    own = Outgoing.objects.on_the_site().filter(broker=broker.code)
    if not own.filter(place=None).exists():
        return
    with transaction.atomic():
        Broker.objects.select_for_update(no_key=True).get(pk=broker.pk)
        # Never below the clock, so that a cursor from before a restore skips nothing after it.
        last = max(own.aggregate(last=Max("place", default=0))["last"], time.time_ns() // 1000)
        if first := own.filter(place=None).aggregate(first=Min("id"))["first"]:
            own.filter(place=None, id__gte=first).update(place=F("id") - first + last + 1)
