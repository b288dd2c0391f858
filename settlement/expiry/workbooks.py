"""A final result summed up for the depository, the banks and the warehouses. Its batches give the orders."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext_noop

from settlement.book import batch_files, ledger
from settlement.expiry import finality, gates, posted
from settlement.models import Batch, Delivery, Run
from tahvil.access.roles import can_operate
from tahvil.message import Message, Refused
from tahvil.shadow.models import Shadow
from tahvil.tables.writer import to_xlsx
from tahvil.trail.chain import record

Sheets = dict[str, list[list[Any]]]
_PAYEES = {"broker": "کارگزار", "exchange": "بورس", "warehouse": "انبار"}
_NO_ORDER = "فقط برای اطلاع است و نباید اجرا شود؛ دستورها در دسته‌های شماره‌دار می‌آید"


def _transfers(run: Run) -> Iterator[tuple[Any, list[Any]]]:
    parties = run.final.parties
    for row in run.transfers.iterator():
        who = [
            parties[code][name]
            for code in (row.seller, row.buyer)
            for name in ("shareholder_code", "name", "code")
        ]
        yield row, who


def _headings(*first: str) -> list[list[Any]]:
    who = [f"{name} {side}" for side in ("فروشنده", "خریدار") for name in ("کد سهامداری", "نام", "کد مشتری")]
    return [[*first, *who]]


def depository(run: Run) -> Sheets:
    rows = [[row.asset, row.certificates, *who] for row, who in _transfers(run) if row.certificates]
    return {"انتقال مالکیت": _headings("نماد دارایی", "تعداد") + rows}


def banks(run: Run) -> Sheets:
    """Debits equal credits across the two sheets."""
    parties = run.final.parties
    clients: list[list[Any]] = [
        [
            "کد کارگزار",
            "کد مشتری",
            "نام مشتری",
            "کد ملی",
            "برداشت (ریال)",
            "واریز (ریال)",
            "از برداشت، بدهی کارگزار (ریال)",
        ]
    ]
    marks, advanced = posted.marks(run), posted.debts(run)
    for code, cash, debt in run.results.order_by("broker", "client").values_list("client", "cash", "debt"):
        if not (cash := cash + marks.get(code, 0)):
            continue
        debt = debt if advanced is None else advanced.get(code, 0)
        party = parties[code]
        clients.append(
            [party["broker"], code, party["name"], party["national_id"], max(-cash, 0), max(cash, 0), debt]
        )
    clients.append(["جمع", "", "", "", *(sum(row[place] for row in clients[1:]) for place in (4, 5, 6))])
    names = {("broker", party["broker"]): party["broker_name"] for party in parties.values()}
    for seller, asset in run.transfers.order_by().values_list("seller", "asset").distinct():
        origin = run.origin_of(seller, asset)
        names["warehouse", origin.warehouse_code] = origin.warehouse
    fees: list[list[Any]] = [
        [_PAYEES[line.party], line.code, names.get((line.party, line.code), ""), line.amount]
        for line in ledger.merged(line for line in finality.lines_of(run) if line.party in _PAYEES)
    ]
    total = ["جمع", "", "", sum(row[3] for row in fees)]
    return {"مشتریان": clients, "کارمزد و انبارداری": [["گیرنده", "کد", "نام", "واریز (ریال)"], *fees, total]}


def warehouses(run: Run) -> Sheets:
    """A sheet for each warehouse. Physical units change hands here: the depository does not hold them."""
    [headings], numbered = _headings("نماد دارایی", "تعداد گواهی", "تحویل فیزیکی"), run.has_origins
    sheets: Sheets = defaultdict(lambda: [[*headings, *["شماره رسید انبار"] * numbered]])
    for row, who in _transfers(run):
        origin = run.origin_of(row.seller, row.asset)
        line = [row.asset, row.certificates, row.physical, *who, *[origin.receipt] * numbered]
        sheets[origin.warehouse or run.assets[row.asset].name].append(line)
    return sheets or {"انبار": [headings]}


WORKBOOKS: dict[str, Callable[[Run], Sheets]] = {
    "depository": depository,
    "banks": banks,
    "warehouses": warehouses,
}


def _warned(sheets: Sheets) -> Sheets:
    return {
        title: [[*headings, "هشدار"], *([*row, _NO_ORDER] for row in rows)]
        for title, (headings, *rows) in sheets.items()
    }


def workbook(delivery: Delivery, name: str, user: User) -> tuple[str, bytes]:
    """The file's name, which tells runs apart, and its bytes.

    Where it says the same as the batches, an operator may send it in their place. Otherwise it warns not to.
    """
    gates.require(delivery, Delivery.State.FINAL)
    run = delivery.final_run
    if Shadow.covering(run.created_at).exists():
        raise Refused(Message("This expiry ran in shadow mode, so its instructions are never sent."))
    sheets, as_orders = WORKBOOKS[name](run), posted.went_at_once(run)
    data = to_xlsx(sheets if as_orders else _warned(sheets))
    if as_orders and can_operate(user):
        for batch in Batch.objects.filter(posting__key=finality.posting_key(run), to=name):
            batch_files.mark_sent(batch)
    record(user, gettext_noop("Downloaded"), delivery, after={"workbook": name, "run": run.pk})
    return f"{name}-{run.expiry_code}-run{run.pk}.xlsx", data
