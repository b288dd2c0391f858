"""Give a workbook as a download, and note in the audit trail who took it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_noop

from settlement.day import closing_report
from settlement.models import Broker, Closing
from tahvil.persian.dates import format_day
from tahvil.tables.writer import XLSX, to_xlsx
from tahvil.trail import anchor
from tahvil.trail.chain import record
from tahvil.views import attachment, signed_in_user

Sheet = tuple[Sequence[str], Iterable[Sequence[Any]]]  # headings, rows


def export(request: HttpRequest, name: str, sheets: Mapping[str, Sheet]) -> HttpResponse:
    data = to_xlsx({title: [headings, *rows] for title, (headings, rows) in sheets.items()})
    user = signed_in_user(request)
    record(user, gettext_noop("Exported a list"), user, after={"list": name})
    return attachment(data, f"{name}.xlsx", XLSX)


def day_workbook(request: HttpRequest, closing: Closing, broker: Broker | None) -> HttpResponse:
    name = f"day-{format_day(closing.day.day).replace('/', '-')}" + (
        f"-broker-{broker.code}" if broker else ""
    )
    return export(request, name, closing_report.sheets(closing, broker) | anchor.sheet())
