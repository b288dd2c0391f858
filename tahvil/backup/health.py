"""The health page's checks of the last backup, and of the hold after a restore."""

from collections.abc import Iterator
from datetime import timedelta

from django.conf import settings
from django.utils import timezone
from django.utils.translation import gettext_noop

from tahvil.backup.hold import on_hold
from tahvil.backup.models import Backup
from tahvil.health.report import Check, source
from tahvil.message import Message
from tahvil.trail.models import Record

_NIGHTLY = timedelta(hours=26)


@source
def backups() -> Iterator[Check]:
    last = Backup.objects.order_by("made_at").last()
    if last is None:  # then what is at risk is as old as the first act
        first = Record.objects.last()
        since, note = first.at if first else timezone.now(), Message("None has been made.")
    elif last.whole:
        since, note = last.made_at, Message("Made on %(when)s.", when=last.made_at)
    else:
        since, note = last.made_at, Message("That of %(when)s found damage.", when=last.made_at)
    age = timezone.now() - since
    overdue = age > _NIGHTLY and not settings.TAHVIL_DEMO
    yield Check(
        "backup",
        gettext_noop("Last backup"),
        ok=True,
        warning=overdue or bool(last and not last.whole),
        note=note,
        figures={"age_seconds": int(age.total_seconds())},
    )
    held = on_hold()
    yield Check(
        "automatic_steps",
        gettext_noop("Automatic steps"),
        ok=True,
        warning=held,
        note=Message("On hold until staff have reconciled a restore.") if held else None,
    )
