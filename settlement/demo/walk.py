"""Take an example folder through the same steps that brokers and staff take. The tests use it too."""

import csv
import io
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User

from contracts import symbols
from contracts.models import Expiry, Series, VatRate
from contracts.services import specs
from settlement.expiry import allocation, finality, steps, vaults
from settlement.files import kinds
from settlement.files.folder import Folder, open_folder
from settlement.intake import receiving
from settlement.models import Broker, Delivery, Upload
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.message import Problem, Refused
from tahvil.persian.text import persian_digits
from tahvil.tables.writer import to_csv

EXAMPLES: Path = settings.TAHVIL_ASSETS / "examples"
ON_BEHALF = "دادهٔ نمونه: ثبت به نیابت از کارگزار"
FIRST_DAY_STANDS = "دادهٔ نمونه: موجودی دیگر مشتریان در روز دوم تغییری نکرده است"


def read_rows(data: bytes) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"))))


def write_rows(rows: list[dict[str, str]]) -> bytes:
    return to_csv([list(rows[0]), *(list(row.values()) for row in rows)])


def sample_broker(code: str) -> Broker:
    return Broker.objects.get_or_create(
        code=code, defaults={"name": f"کارگزاری نمونهٔ {persian_digits(code.lstrip('0'))}"}
    )[0]


def mark_full_vaults(delivery: Delivery, folder: Folder, operator: User) -> None:
    """Mark the vaults at which an example's sellers lodge physical units."""
    files = (folder.content(kind) for kind in (kinds.HOLDINGS, kinds.HOLDINGS_2) if kind in folder.files)
    lodged = {
        row["asset"]
        for data in files
        for row in read_rows(data)
        if row.get("physical") not in (None, "", "0")
    }
    for asset in delivery.expiry.deliverables.filter(symbol__in=lodged):
        vaults.mark(delivery, asset.symbol, operator)


class Walk:
    """`wait` returns when the queued jobs, other than printing, are done. The files are plain CSV."""

    def __init__(self, folder: Path, operator: User, approver: User, wait: Callable[[], None]) -> None:
        self.folder, self.operator, self.approver, self.wait = open_folder(folder), operator, approver, wait
        self.expiry = Expiry.objects.get(
            product__code=self.folder.product, last_trading_day=self.folder.last_trading_day
        )

    @property
    def delivery(self) -> Delivery:
        return steps.ensure_deliveries().get(expiry=self.expiry)

    def rows(self, kind: str) -> list[dict[str, str]]:
        return read_rows(self.folder.content(kind))

    def by_broker(self, kind: str) -> dict[str, bytes]:
        """One of the folder's files, as the file that each broker would send."""
        brokers = {row["client"]: row["broker"] for row in self.rows(kinds.CLIENTS)}
        split = defaultdict(list)
        for row in self.rows(kind):
            split[brokers[row["client"]]].append(row)
        return {code: write_rows(rows) for code, rows in sorted(split.items())}

    def send(self, kind: str, data: bytes, broker: Broker | None = None, **options: Any) -> Upload:
        """From the broker's own user, if it has one; but only staff can record a request of a day gone by."""
        desk = broker.users.first() if broker and kind != kinds.REQUESTS else None
        reason = ON_BEHALF if broker and not desk else ""
        user = desk.user if desk else self.operator
        return receiving.receive(kind, data, f"{kind}.csv", user, self.delivery, broker, reason, **options)

    def _send_all(self, *wanted: str) -> None:
        earlier = Upload.objects.values_list("id", flat=True).first() or 0
        for kind in wanted:
            if kind in kinds.FROM_BROKERS:
                for code, data in self.by_broker(kind).items():
                    self.send(kind, data, sample_broker(code), confirmed=True)
            elif kind in self.folder.files:
                self.send(kind, self.folder.content(kind), confirmed=True)
        self.wait()
        if refused := Upload.objects.filter(state=Upload.State.REFUSED, id__gt=earlier).last():
            raise Refused(*map(Problem.from_json, refused.problems))

    def open(self) -> "Walk":
        """List the folder's series and deliverables, and open intake."""
        if self.folder.deliverables:
            self.expiry.deliverables.set(
                self.expiry.product.deliverables.filter(symbol__in=self.folder.deliverables)
            )
        scale = self.expiry.spec.strike_scale or 0
        for text in {row["symbol"] for kind in (kinds.POSITIONS, kinds.REQUESTS) for row in self.rows(kind)}:
            symbol = symbols.parse(text)
            Series.objects.get_or_create(
                expiry=self.expiry, right=symbol.right, strike=symbol.digits * scale or None
            )
        if self.delivery.state == Delivery.State.LISTED:
            steps.open_intake(self.delivery, self.operator)
            mark_full_vaults(self.delivery, self.folder, self.operator)
        return self

    def register_clients(self) -> "Walk":
        self._send_all(kinds.CLIENTS)
        return self

    def file_first_day(self) -> "Walk":
        self._send_all(*kinds.FROM_BROKERS, kinds.HOLDINGS, kinds.CASH, kinds.PRICES)
        folder = self.folder
        if folder.reference_price or folder.usd_per_tonne:
            dollars = {name: getattr(folder, name) for name in ("usd_per_tonne", "usd_buy", "usd_sell")}
            steps.set_price(self.delivery, self.operator, folder.reference_price, ON_BEHALF, **dollars)
        return self

    def allocate(self) -> "Walk":
        allocation.start(self.delivery, self.operator)
        self.wait()
        return self

    def close(self) -> "Walk":
        steps.close_intake(self.delivery, self.operator)
        self.wait()
        return self

    def confirm_figures(self) -> "Walk":
        spec = self.expiry.spec
        specs.confirm(spec, spec.assumed, self.operator)
        if not self.expiry.product.is_option:
            VatRate.objects.filter(pk=VatRate.on(self.expiry.last_trading_day).pk).update(assumed=False)
        return self

    def issue_notices(self) -> "Walk":
        steps.issue_notices(self.delivery, self.operator, self.delivery.preview.pk)
        self.wait()
        return self

    def file_second_day(self) -> "Walk":
        self._send_all(kinds.HOLDINGS_2, kinds.CASH_2)
        return self.allocate()

    def propose(self) -> Proposal:
        stands = FIRST_DAY_STANDS if self.expiry.product.is_option else ""
        return finality.propose_final(self.delivery, self.operator, self.delivery.preview.pk, stands)

    def finalise(self) -> "Walk":
        decisions.approve(self.propose(), self.approver)
        self.wait()
        return self

    def to_notices(self) -> "Walk":
        return self.open().file_first_day().close().confirm_figures().issue_notices()

    def to_the_end(self) -> "Walk":
        """From wherever an earlier, interrupted walk stopped."""
        if self.delivery.state in (Delivery.State.LISTED, Delivery.State.OPEN):
            self.open().file_first_day().close()
        if self.delivery.state == Delivery.State.CLOSED:
            self.allocate().confirm_figures().issue_notices()
        if self.delivery.state == Delivery.State.NOTICED:
            self.file_second_day().finalise()
        return self
