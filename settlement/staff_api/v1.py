"""Version 1: who may call, and the routes."""

from typing import Annotated, Any, Literal

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils import timezone
from ninja import Field, File, Header, Query, Status
from ninja.files import UploadedFile
from ninja.security import HttpBearer

from settlement.api_base import tokens
from settlement.api_base.reference import Api
from settlement.api_base.schemas import (
    REFUSALS,
    Made,
    Page,
    Refusal,
    UploadDetail,
    Window,
    gives,
    mark_repeat,
)
from settlement.book import batch_files, dates, restrictions
from settlement.day import valuation
from settlement.models import Batch, TradingDay, Upload
from settlement.staff_api import calls, schemas
from settlement.staff_api.models import Scope, StaffToken
from tahvil.access import rates
from tahvil.jobs import queue
from tahvil.money import LARGEST
from tahvil.persian.dates import Day, format_day
from tahvil.tables import cells
from tahvil.tables.sheets import check_size
from tahvil.views import attachment

_REFUSALS = {403: Refusal, **REFUSALS}


class SystemRequest(HttpRequest):
    """A connected system's call, once its token has been accepted."""

    auth: StaffToken


class SystemToken(HttpBearer):
    def authenticate(self, request: HttpRequest, token: str) -> StaffToken | None:
        if found := tokens.find_for_system(token):
            rates.count(rates.API, f"{request.method} {found.secret_hash}")
        return found


api = Api(
    title="Tahvil API for the trading system, the banks and the depository",
    version="1",
    description="Tokens are made under Connected systems. Send one as `Authorization: Bearer TOKEN`. "
    "Days are Jalali, such as 1403-07-01. Every call is safe to repeat unchanged.",
    auth=SystemToken(),
    urls_namespace="staff-api",
)


def _dashed(day: Day) -> str:
    return format_day(day).replace("/", "-")


@api.get("/me", response=schemas.TokenOut, tags=["token"])
def who_am_i(request: SystemRequest) -> Any:
    """Test a token, and learn which day's files are due."""
    token, day = request.auth, dates.next_day()
    return {
        "token": token.name,
        "scopes": token.scopes,
        "now": timezone.now(),
        "next_day": day and _dashed(day),
    }


def _upload(request: SystemRequest, upload_id: int) -> Any:
    """Only its own: problems quote a file's cells, and one bank is not to read another's."""
    upload: Any = get_object_or_404(Upload, pk=upload_id, sending__token=request.auth)
    upload.job = queue.jobs_of(upload).first()
    return upload


def _send(
    request: SystemRequest,
    response: HttpResponse,
    made: Made,
    kind: str,
    file: Any,
    day: Day | None,
    **said: Any,
) -> Any:
    tokens.require(request.auth, kind)
    check_size(file.size)
    upload: Any
    upload, repeated = calls.send_file(request.auth, made.at, kind, file.read(), file.name, day, **said)
    mark_repeat(response, repeated)
    upload.job = queue.jobs_of(upload).first()
    return Status(202, upload)


@api.post("/days/{day}/uploads/{kind}", response={202: UploadDetail, **_REFUSALS}, tags=["files"])
def send_days_file(
    request: SystemRequest,
    response: HttpResponse,
    day: str,
    kind: Literal["trades", "prices", "covers", "cash", "holdings"],
    made: Header[Made],
    file: File[UploadedFile],
    statement: Query[schemas.Statement],
    replace: bool = False,
) -> Any:
    """The day's first file opens it. Trades and covers add to the earlier files, unless `replace`."""
    return _send(request, response, made, kind, file, cells.day(day), replace=replace, **statement.said)


@api.post("/market/uploads/{kind}", response={202: UploadDetail, **_REFUSALS}, tags=["files"])
def send_markets_file(
    request: SystemRequest,
    response: HttpResponse,
    kind: Literal["requests", "cash", "holdings"],
    made: Header[Made],
    file: File[UploadedFile],
    statement: Query[schemas.Statement],
) -> Any:
    """Requests for any expiries, which count from their arrival; or a statement between two closes."""
    return _send(request, response, made, kind, file, None, **statement.said)


@api.get("/uploads/{int:upload_id}", response=UploadDetail, tags=["files"])
def get_upload(request: SystemRequest, upload_id: int) -> Any:
    """Ask until its state is no longer `queued`. A refused file has its problems."""
    return _upload(request, upload_id)


@api.get("/days/{day}", response=schemas.DayOut, tags=["days"])
def get_day(request: SystemRequest, day: str) -> Any:
    """Whether it has closed, and what came of its files."""
    found = get_object_or_404(TradingDay, day=cells.day(day))
    files = found.files.filter(kind__in=request.auth.scopes).defer("problems", "notes", "changes", "totals")
    if request.auth.bank_id:
        files = files.filter(sending__token__bank=request.auth.bank_id)
    return {"day": _dashed(found.day), "state": found.state, "ready_at": found.ready_at, "files": list(files)}


@api.post("/days/{day}/ready", response={200: schemas.DayOut, **_REFUSALS}, tags=["days"])
def say_ready(request: SystemRequest, day: str) -> Any:
    """Say that all of the day's files have been sent, by every system. The clock then closes it."""
    tokens.require(request.auth, Scope.READY)
    calls.say_whole(request.auth, get_object_or_404(TradingDay, day=cells.day(day)))
    return get_day(request, day)


@api.post("/days/{day}/figures", response={200: schemas.Figures, **_REFUSALS}, tags=["days"])
def send_figures(request: SystemRequest, day: str, body: schemas.Figures) -> schemas.Figures:
    """The figures that value options with no trades. Each counts from this day's close until the next."""
    tokens.require(request.auth, Scope.FIGURES)
    valuation.enter(cells.day(day), request.auth.user, body.interest_rate, body.volatility)
    return body


@api.get("/restricted-clients", response={200: schemas.Restricted, 403: Refusal}, tags=["clients"])
def list_restricted_clients(request: SystemRequest) -> Any:
    """Who may not open positions now. It comes whole, so that no client is lost between two pages."""
    tokens.require(request.auth, Scope.RESTRICTED)
    return {"now": timezone.now(), "clients": sorted(restrictions.may_not_open().values())}


def _batches(request: SystemRequest) -> QuerySet[Batch]:
    return Batch.objects.filter(to__in=request.auth.scopes, bank=request.auth.bank_id).order_by("id")


@api.get("/batches", response=Page[schemas.BatchOut], tags=["instructions"])
def list_batches(
    request: SystemRequest, window: Query[Window], after: Annotated[int, Field(ge=0, le=LARGEST)] = 0
) -> Any:
    """Your batches that are not confirmed, the oldest first; with `after`, only those with a higher id."""
    return window.of(_batches(request).filter(confirmed_at=None, stopped=False, id__gt=after))


@api.post("/batches/{int:batch_id}/collect", tags=["instructions"], openapi_extra=gives("text/csv"))
def collect_batch(request: SystemRequest, batch_id: int) -> HttpResponse:
    """Its lines. From now on it counts as sent: carry each number out once, however often you fetch it."""
    batch = get_object_or_404(_batches(request), pk=batch_id)
    data = calls.collect(request.auth, batch)
    return attachment(data, f"{batch_files.file_name(batch)}.csv", "text/csv; charset=utf-8")


@api.post(
    "/batches/{int:batch_id}/confirm", response={200: schemas.BatchOut, **REFUSALS}, tags=["instructions"]
)
def confirm_batch(
    request: SystemRequest, response: HttpResponse, batch_id: int, body: schemas.Confirmation
) -> Any:
    """Say that it was carried out, but for the `failed` lines, which are issued again in a new batch."""
    batch = get_object_or_404(_batches(request), pk=batch_id)
    mark_repeat(response, calls.confirm(request.auth, batch, body.failed))
    return _batches(request).get(pk=batch_id)
