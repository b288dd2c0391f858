"""The health page's check of the clock: an installation that runs unattended has no one looking at Today."""

from collections.abc import Iterator

from django.utils.translation import gettext_noop

from settlement.models import Stop
from tahvil.health.report import Check, source
from tahvil.message import Message


@source
def clock() -> Iterator[Check]:
    count = Stop.objects.count()
    note = Message("Waiting for a person: %(count)s.", count=count) if count else None
    label = gettext_noop("Progress of automatic steps")
    yield Check("stopped_steps", label, ok=True, warning=count > 0, note=note, figures={"number": count})
