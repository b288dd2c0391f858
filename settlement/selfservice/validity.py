"""Remind buyers to sell or collect the certificates that they were delivered, before these run out."""

from datetime import timedelta

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext_noop

from contracts.models import Deliverable
from settlement.book import dates
from settlement.messages import kinds, to_clients
from settlement.messages.to_clients import News
from settlement.models import Balance, Delivery, TransferRow
from settlement.selfservice.reminders import MORNING, NIGHT
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.persian.dates import at, format_day

REMIND_JOB = gettext_noop("Reminding holders of certificates")
_DAYS_BEFORE = (30, 7, 1)  # a holder hears once in each of these last stretches


def send_due() -> int:
    """Queue the day's job for each deliverable that soon runs out, and return how many. Safe to repeat."""
    if not MORNING <= timezone.localtime().time() < NIGHT:
        return 0
    today, queued = dates.today(), 0
    ending = Deliverable.objects.filter(valid_until__range=(today, today + timedelta(max(_DAYS_BEFORE))))
    for asset in ending:
        if not queue.jobs_of(asset).filter(kind=REMIND_JOB, created_at__gte=at(today, MORNING)).exists():
            queue.enqueue(REMIND_JOB, asset, asset_id=asset.pk)
            queued += 1
    return queued


@transaction.atomic
def remind(job: Job, asset_id: int) -> None:
    asset = Deliverable.objects.select_for_update(no_key=True).filter(pk=asset_id).first()
    if asset is None or asset.valid_until is None:
        return
    left, last_day = (asset.valid_until - dates.today()).days, format_day(asset.valid_until)
    if not (stretches := [days for days in _DAYS_BEFORE if 0 <= left <= days]):
        return
    final = Delivery.objects.exclude(final_run=None).values("final_run")
    buyers = TransferRow.objects.filter(run__in=final, asset=asset.symbol, certificates__gt=0).values("buyer")
    held = Balance.objects.filter(asset=asset.symbol, amount__gt=0, client__in=buyers)
    news = (
        News(
            client,
            {"symbol": asset.symbol, "count": amount, "day": asset.valid_until},
            {"asset": asset.symbol, "quantity": amount, "valid_until": last_day},
        )
        for client, amount in held.values_list("client", "amount")
    )
    to_clients.tell(kinds.CERTIFICATES_END, f"validity:{asset.symbol}:{last_day}:{min(stretches)}", news)
