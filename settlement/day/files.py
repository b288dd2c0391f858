"""Which of a day's files count, their rows, and what a new one is checked against."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from django.db.models import QuerySet

from contracts import symbols
from contracts.models import Deliverable
from settlement.book import clients
from settlement.day import days
from settlement.files import kinds
from settlement.files.known import Known
from settlement.models import DayFile
from settlement.rules.values import as_rows
from tahvil.message import Message, Refused
from tahvil.persian.dates import Day

State = DayFile.State


def accepted(kind: str, **filters: Any) -> QuerySet[DayFile]:
    return DayFile.objects.filter(kind=kind, state=State.ACCEPTED, **filters).defer("problems", "notes")


def ids(files: QuerySet[DayFile]) -> list[int]:
    return sorted(files.values_list("id", flat=True))


def latest_holdings(**filters: Any) -> DayFile | None:
    """A holdings file stands until the next."""
    return accepted(kinds.HOLDINGS, **filters).order_by("-day__day").first()


def known_on(day: Day) -> Known:
    trading = set(days.listed(day).values_list("symbol", flat=True))

    def symbol(text: str) -> str:
        if (spelled := symbols.spelled(text)) not in trading:
            raise Refused(Message("“%(symbol)s” is not listed on %(day)s.", symbol=text, day=day))
        return spelled

    assets = Deliverable.objects.values_list("symbol", flat=True)
    return replace(clients.known(deliverables=assets), symbol=symbol)


def rows(model: Any, row_type: Any, files: Iterable[int], **filters: Any) -> list[Any]:
    stored = model.objects.filter(upload__in=files, **filters).order_by("id")
    return as_rows(row_type, stored.values_list(*row_type._fields))
