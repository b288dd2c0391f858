"""What the clock has lately done, from the trail."""

from settlement.clock import turn
from tahvil.trail.models import Head, Record

_SHOWN = 5
_LOOKED_BACK = 5000  # records, so that a long trail with none of the clock's is not read whole
# Steps on the way to another, which is shown.
_PRELUDES = (
    "Opened a trading day",
    "Uploaded",
    "Said that the day's files are whole",
    "Asked to close the day",
    "Drafted an announcement that is due",
)


def latest() -> list[Record]:
    end = Head.objects.values_list("number", flat=True).first() or 0
    own = Record.objects.filter(number__gt=end - _LOOKED_BACK, actor=turn.USERNAME)
    return list(own.exclude(action__in=_PRELUDES).only("at", "action", "label")[:_SHOWN])
