"""The health page's check of the holiday table."""

from collections.abc import Iterator
from datetime import time, timedelta

from django.utils import timezone
from django.utils.translation import gettext_noop

from contracts import holiday_table
from tahvil.health.report import Check, source
from tahvil.message import Message
from tahvil.persian.dates import at

_NEEDED = timedelta(days=365)  # contract months are listed up to a year ahead


@source
def holidays() -> Iterator[Check]:
    if (last := holiday_table.last_day()) is not None:
        left = at(last, time.max) - timezone.now()
        yield Check(
            "holidays",
            gettext_noop("Holiday table"),
            ok=True,
            warning=left < _NEEDED,
            note=Message("It reaches %(day)s.", day=last),
            figures={"seconds_left": int(left.total_seconds())},
        )
