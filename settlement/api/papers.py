"""Routes for statements, closed days, archives and the feed of events."""

from typing import Annotated, Any

from django.db.models import Max
from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from ninja import Field, Query, Router
from pydantic import BeforeValidator

from settlement.api import book_schemas as schemas
from settlement.api import workbooks
from settlement.api.common import REFUSALS, BrokerRequest, Page, Window, gives
from settlement.api.schemas import DocumentOut, told
from settlement.book import transfers
from settlement.day import closing_report
from settlement.models import Posting, TradingDay
from settlement.models.papers import Archive
from settlement.selfservice import archives, exports, feed, period_statements, statement_papers
from settlement.selfservice.lookups import closing_of, delivery_of
from settlement.selfservice.period_statements import Period, Statement
from tahvil.message import Message, Refused
from tahvil.money import LARGEST
from tahvil.persian.dates import format_day, parse_day
from tahvil.views import signed_in_user

router = Router()


def _statement(request: BrokerRequest, asked: schemas.StatementFor) -> Statement:
    try:
        period = Period(parse_day(asked.first), parse_day(asked.last))
    except ValueError:
        raise Refused(Message("Enter a real date, year first, such as 1403/02/02.")) from None
    broker = request.auth.broker
    if asked.client is None:
        return period_statements.of_broker(broker, period)
    client = get_object_or_404(transfers.ever_with(broker), code=asked.client)
    return period_statements.for_its_broker(client, period, broker)


def _account(account: period_statements.StatementAccount) -> dict[str, Any]:
    lines = [
        {**change._asdict(), "title": told(change.title), "balance": balance}
        for change, balance in account.lines
    ]
    return {**vars(account), "closing": account.closing, "lines": lines}


@router.get("/statement", response=schemas.StatementOut, tags=["statements"])
def get_statement(request: BrokerRequest, asked: Query[schemas.StatementFor]) -> Any:
    """Your statement or a client's, over all products, with opening and running balances."""
    made = _statement(request, asked)
    accounts, debts = list(map(_account, made.accounts)), made.debts and _account(made.debts)
    clients = [{**line._asdict(), "client": line.code, "closing": line.closing} for line in made.clients]
    return {**vars(made.period), "accounts": accounts, "debts": debts, "clients": clients}


@router.get("/statement/postings/{int:posting_id}", response=Page[schemas.ItemOut], tags=["statements"])
def list_items(
    request: BrokerRequest, posting_id: int, window: Query[Window], client: schemas.Code | None = None
) -> Any:
    """The trades, marks, fees and matches behind a posting on your statement, or on one client's."""
    day = format_day(get_object_or_404(Posting, pk=posting_id).day)
    made = _statement(request, schemas.StatementFor(first=day, last=day, client=client))
    found = [
        {**vars(item), "day": posting.day, "posting": posting.pk}
        for posting, item in statement_papers.items(made, posting_id)
    ]
    return {"count": len(found), "items": found[window.offset : window.offset + window.limit]}


@router.get("/statement/workbook", tags=["statements"], **workbooks.ANSWERS)
def download_statement(request: BrokerRequest, asked: Query[schemas.StatementFor]) -> HttpResponse:
    """A large one gives 202 until it is made."""

    def make() -> HttpResponse:
        made = _statement(request, asked)
        return exports.export(request, statement_papers.file_name(made), statement_papers.sheets(made))

    latest = Posting.objects.aggregate(last=Max("id", default=0))["last"]
    query = {"first": asked.first, "last": asked.last, "export": "", "posting": latest}
    if asked.client is None:
        return workbooks.serve(request, make, reverse("desk-statement", query=query))
    client = get_object_or_404(transfers.ever_with(request.auth.broker), code=asked.client)
    return workbooks.serve(request, make, reverse("desk-client-statement", args=[client.pk], query=query))


@router.post("/statement/sign", response={200: DocumentOut, **REFUSALS}, tags=["statements"])
def sign_statement(request: BrokerRequest, body: schemas.StatementFor) -> Any:
    """Have the statement issued as a signed PDF, to fetch from `/documents/ID`. Safe to repeat."""
    return statement_papers.issue(_statement(request, body), request.auth.user)


@router.get("/days", response=Page[schemas.DayTotalsOut], tags=["statements"])
def list_days(request: BrokerRequest, window: Query[Window]) -> Any:
    """The closed trading days, the latest first."""

    def shape(days: Any) -> list[dict[str, Any]]:
        sums = closing_report.by_closing([day.closing for day in days], request.auth.broker)
        own = [(day.day, sums.get(day.closing_id, {})) for day in days]
        return [{**found, "day": day, "required": found.get("all_required", 0)} for day, found in own]

    return window.of(
        TradingDay.objects.filter(state=TradingDay.State.CLOSED).select_related("closing"), shape
    )


@router.get("/days/{day}/workbook", tags=["statements"], **workbooks.ANSWERS)
def download_day(request: BrokerRequest, day: str) -> HttpResponse:
    """A closed day's accounts, positions, trades, prices and findings. Write the day as 1403-07-01.

    A large one gives 202 until it is made.
    """
    closing = closing_of(day)
    dashed = format_day(closing.day.day).replace("/", "-")
    address = reverse("daily-statement", args=[dashed], query={"xlsx": "", "closing": closing.pk})
    return workbooks.serve(
        request, lambda: exports.day_workbook(request, closing, request.auth.broker), address
    )


def _archive(archive: Archive) -> dict[str, Any]:
    job = archives.job_of(archive)
    archive.refresh_from_db()
    unready = "packing" if job.active else "failed"
    state = "ready" if archive.path else unready
    letters = len(archive.letters)
    return {**vars(archive), "state": state, "letters": letters, "packed": min(job.done, letters)}


@router.post("/archives", response={200: schemas.ArchiveOut, **REFUSALS}, tags=["documents"])
def ask_for_archive(request: BrokerRequest, body: schemas.ArchiveIn) -> Any:
    """Have all your documents of an expiry or a day packed into one zip. Safe to repeat."""
    token = request.auth
    if body.expiry and not body.day:
        return _archive(archives.of_expiry(delivery_of(body.expiry), token.broker, token.user))
    if body.day and not body.expiry:
        return _archive(archives.of_day(closing_of(body.day), token.broker, token.user))
    raise Refused(Message("Give either an expiry or a day."))


@router.get("/archives/{int:archive_id}", response=schemas.ArchiveOut, tags=["documents"])
def get_archive(request: BrokerRequest, archive_id: int) -> Any:
    return _archive(get_object_or_404(Archive, broker=request.auth.broker, pk=archive_id))


@router.get("/archives/{int:archive_id}/file", tags=["documents"], openapi_extra=gives("application/zip"))
def download_archive(request: BrokerRequest, archive_id: int) -> Any:
    archive = get_object_or_404(Archive, broker=request.auth.broker, pk=archive_id)
    return FileResponse(
        archives.fetch(archive, signed_in_user(request)), as_attachment=True, filename=f"{archive.name}.zip"
    )


@router.get("/events", response=schemas.Events, tags=["events"])
def list_events(
    request: BrokerRequest,
    cursor: Annotated[int, Field(ge=0, le=LARGEST), BeforeValidator(lambda given: given or 0)] = 0,
    limit: Annotated[int, Field(ge=1, le=1000)] = 100,
) -> Any:
    """What you and your clients were told since the cursor, oldest first. None is skipped or repeated."""
    events, more = feed.after(request.auth.broker, cursor, limit)
    return {"items": events, "cursor": events[-1].place if events else cursor, "more": more}
