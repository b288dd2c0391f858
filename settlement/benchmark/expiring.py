"""An expiry that is cleared here: its forecast, the risk page, and its last day through the inbox."""

import os
from collections import Counter
from functools import partial
from pathlib import Path
from statistics import median_low
from typing import Any

from django.conf import settings
from django.core.cache import cache
from django.urls import reverse

from contracts.calendar import Calendar
from contracts.services import specs
from settlement.benchmark import pages, staging
from settlement.benchmark.comparable import Days, work
from settlement.benchmark.meters import cpu, peak
from settlement.book import batch_files
from settlement.clock import ticking
from settlement.day.closing import CLOSE_JOB
from settlement.expiry import steps
from settlement.expiry.allocation import ALLOCATE_JOB
from settlement.files import kinds
from settlement.files.market import READY
from settlement.models import Batch
from tahvil.jobs.models import Job
from tahvil.jobs.queue import run_job
from tahvil.persian.dates import format_day
from tahvil.printing.documents import PRINT_JOB
from tahvil.tables.writer import to_csv


def to_the_eve(folder: str, trades: int) -> None:
    """Close the day before the last, and file the requests."""
    market = Days(folder, trades, expiring=True)
    market.register()
    office = staging.Office(folder, work)
    eve = Calendar().after(office.folder.last_trading_day, -1)
    today, earlier = format_day(eve), format_day(Calendar().after(eve, -1))
    market.lots = [(*lot[:-1], lot[-1].replace(today, earlier)) for lot in market.lots]  # so as to be adopted
    market.close(market.load_next(first=eve))
    office.file(kinds.REQUESTS)


def whole_market(folder: str, rounds: int) -> dict[str, dict[str, Any]]:
    """Staff's pages that work through every client, with nothing kept from an earlier visit."""
    office = staging.Office(folder)
    browser = pages.signed_in(office.operator)
    forecast = f"{reverse('admin:settlement_upload_forecast')}?delivery={office.delivery.pk}"
    paths = {"The whole market's forecast page": forecast, "The risk page": reverse("admin:risk")}

    def afresh(path: str) -> None:
        cache.clear()
        assert browser.get(path).status_code == 200, path

    return {
        name: {
            "seconds": median_low(cpu(partial(afresh, path)) for _ in range(rounds)),
            "memory": peak(os.getpid()),
        }
        for name, path in paths.items()
    }


def through_the_inbox(folder: str, trades: int) -> dict[str, Any]:
    """From `ready` until the clock rests, beside the two jobs that do the day's own work."""
    office, market = staging.Office(folder), Days(folder, trades, expiring=True)
    day = office.folder.last_trading_day
    source = Path(settings.TAHVIL_INBOX, format_day(day).replace("/", "-"))
    source.mkdir(parents=True)
    for kind, rows in market.files(day).items():
        headings = [column.name for column in kinds.COLUMNS[kind][: len(rows[0])]]
        (source / f"{kind}.csv").write_bytes(to_csv([headings, *rows]))
    spec = office.delivery.expiry.spec
    specs.confirm(spec, spec.assumed, office.operator)
    jobs = Counter[str]()
    queued = Job.objects.filter(state=Job.State.QUEUED).exclude(kind=PRINT_JOB).order_by("id")

    def run() -> None:
        while ticking.tick() or queued.exists():
            for job in queued.all():
                jobs[job.kind] += cpu(partial(run_job, job.pk))  # type: ignore[assignment]

    # As under a clock that was running already: the eve's batches have gone, and the routes are loaded.
    for batch in Batch.objects.all():
        batch_files.mark_sent(batch)
    office.delivery.get_absolute_url()
    (source / READY).touch()
    taken, delivery = cpu(run), office.delivery
    assert delivery.preview, ticking.stops()
    steps.issue_notices(delivery, office.operator, delivery.preview.pk)  # or they could not be released
    return {"seconds": taken, "work": jobs[CLOSE_JOB] + jobs[ALLOCATE_JOB], "memory": peak(os.getpid())}
