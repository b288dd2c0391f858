"""Routes for uploads."""

from typing import Any, Literal

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from ninja import File, Header, Query, Router, Status
from ninja.files import UploadedFile

from settlement.api import calls, workbooks
from settlement.api.common import REFUSALS, BrokerRequest, Made, Page, Window, gives, mark_repeat
from settlement.api.schemas import UploadDetail, UploadOut
from settlement.expiry import reconciliation
from settlement.files import kinds
from settlement.intake import downloads, receiving
from settlement.models import Delivery, Upload
from settlement.selfservice.lookups import delivery_of
from tahvil.jobs import queue
from tahvil.message import Message, Refused
from tahvil.tables.sheets import check_size
from tahvil.tables.writer import XLSX
from tahvil.views import attachment

router = Router(tags=["uploads"])
_SENT = {202: UploadDetail, **REFUSALS}


def _own(request: BrokerRequest, upload_id: int | None) -> Any:
    upload: Any = get_object_or_404(
        request.auth.broker.uploads.select_related("delivery__expiry"), pk=upload_id
    )
    upload.job = queue.jobs_of(upload).first()
    upload.differences = reconciliation.holding_up(upload)
    return upload


def _send(
    request: BrokerRequest,
    response: HttpResponse,
    delivery: Delivery | None,
    made: Made,
    kind: str,
    file: Any,
    confirm: bool,
) -> Any:
    check_size(file.size)
    call, repeated = calls.send_file(request.auth, delivery, made.at, kind, file.read(), file.name, confirm)
    mark_repeat(response, repeated)
    return Status(202, _own(request, call.upload_id))


@router.post("/clients/uploads", response=_SENT)
def send_clients(
    request: BrokerRequest, response: HttpResponse, made: Header[Made], file: File[UploadedFile]
) -> Any:
    """Add or update clients from a file. Ask for the upload until its state is no longer `queued`."""
    return _send(request, response, None, made, kinds.CLIENTS, file, False)


@router.post("/expiries/{code}/uploads/{kind}", response=_SENT)
def send_file(
    request: BrokerRequest,
    response: HttpResponse,
    code: str,
    kind: Literal["positions", "requests"],
    made: Header[Made],
    file: File[UploadedFile],
    confirm: bool = False,
) -> Any:
    """It counts from its arrival. Without `confirm`, a second positions file waits as `pending`."""
    return _send(request, response, delivery_of(code), made, kind, file, confirm)


@router.get("/uploads", response=Page[UploadOut])
def list_uploads(request: BrokerRequest, window: Query[Window], expiry: str = "") -> Any:
    """The newest first."""
    found = request.auth.broker.uploads.select_related("delivery__expiry")
    found = found.filter(delivery=delivery_of(expiry)) if expiry else found
    return window.of(found.defer("problems", "notes", "changes", "totals"))


@router.get("/uploads/{int:upload_id}", response=UploadDetail)
def get_upload(request: BrokerRequest, upload_id: int) -> Any:
    """Its state, the progress of its check, and its problems or totals."""
    return _own(request, upload_id)


@router.post("/uploads/{int:upload_id}/confirm", response={200: UploadDetail, **REFUSALS})
def confirm_upload(request: BrokerRequest, upload_id: int) -> Any:
    """Let a pending positions file replace the earlier one."""
    receiving.confirm(_own(request, upload_id), request.auth.user)
    return _own(request, upload_id)


@router.post("/uploads/{int:upload_id}/discard", response={200: UploadDetail, **REFUSALS})
def discard_upload(request: BrokerRequest, upload_id: int) -> Any:
    """Drop a pending positions file."""
    if (upload := _own(request, upload_id)).state != Upload.State.DISCARDED:
        receiving.discard(upload, request.auth.user)
    return _own(request, upload_id)


@router.get("/uploads/{int:upload_id}/original", openapi_extra=gives("application/octet-stream"))
def download_original(request: BrokerRequest, upload_id: int) -> HttpResponse:
    """The file, byte for byte."""
    upload = _own(request, upload_id)
    return attachment(downloads.original(upload, request.auth.user), upload.name)


@router.get("/uploads/{int:upload_id}/messages", **workbooks.ANSWERS)
def download_with_messages(request: BrokerRequest, upload_id: int) -> HttpResponse:
    """A refused file as xlsx, with each problem beside its row. A large one gives 202 until it is made."""
    if not (upload := _own(request, upload_id)).problems:
        raise Refused(Message("This file has no problems to show."))
    return workbooks.serve(
        request,
        lambda: attachment(
            downloads.annotated(upload, request.auth.user), f"messages-{upload.pk}.xlsx", XLSX
        ),
        reverse("desk-upload", args=[upload.pk], query={"download": "messages"}),
    )
