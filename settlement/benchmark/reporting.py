"""A month of trading days, and its reports."""

import os
from collections.abc import Callable
from functools import partial
from statistics import median_low

from settlement.benchmark.meters import cpu, peak
from settlement.book import dates
from settlement.models import Posting
from settlement.month import closing
from settlement.reports import table
from settlement.reports.kinds import REPORTS
from settlement.reports.table import Report
from tahvil.persian.periods import Period


def _workbook(report: Report, period: Period) -> None:
    table.to_xlsx(report, list(report.rows(period)))


def time_reports(rounds: int) -> dict[str, object]:
    """Time the workbook of each report for all the days closed, and the figures of the last one's month."""
    last = dates.last_closed()
    assert last
    period = Period(Posting.objects.earliest("day").day, last)
    acts: dict[str, Callable[[], object]] = {
        kind: partial(_workbook, report, period) for kind, report in REPORTS.items()
    }
    acts["month end"] = partial(closing.figures, closing.month_of(last))
    seconds = {name: median_low(cpu(act) for _ in range(rounds)) for name, act in acts.items()}
    return {"seconds": seconds, "memory": peak(os.getpid())}
