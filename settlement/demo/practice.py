"""An expiry left open for a visitor: the five clients of coin-small, moved to a coming month."""

from datetime import timedelta

from django.contrib.auth.models import User
from django.utils import timezone

from contracts import symbols
from contracts.calendar import Calendar
from contracts.models import Expiry, Product, Series
from settlement.demo.walk import EXAMPLES, mark_full_vaults, read_rows, sample_broker, write_rows
from settlement.expiry import steps
from settlement.files import kinds
from settlement.files.folder import open_folder
from settlement.models import Delivery
from tahvil.persian.dates import day_of

CASE = EXAMPLES / "coin-small"
BROKER = "002"  # all five clients are this broker's, so that one sign-in is enough
_AHEAD = timedelta(days=14)


def _symbol(expiry: Expiry, old: str) -> str:
    symbol = symbols.parse(old)
    return expiry.symbol(symbol.right, symbol.digits * (expiry.spec.strike_scale or 0))


def sample(expiry: Expiry, kind: str) -> bytes:
    """The file of this kind that a visitor can upload."""
    folder = open_folder(CASE)
    # Only cash changes overnight in this example.
    rows = read_rows(folder.content(kinds.HOLDINGS if kind == kinds.HOLDINGS_2 else kind))
    for row in rows:
        row.pop("submitted_at", None)
        if "broker" in row:
            row["broker"] = BROKER
        if "shareholder_code" in row:  # the examples' own are taken
            row["shareholder_code"] = row["shareholder_code"].replace("نمو", "تمر")
        if "symbol" in row:
            row["symbol"] = _symbol(expiry, row["symbol"])
    if kind == kinds.REQUESTS:  # without its time, a late row is only a second request for one symbol
        rows = list({(row["client"], row["symbol"]): row for row in reversed(rows)}.values())[::-1]
    return write_rows(rows)


def create(operator: User) -> Delivery:
    folder, calendar = open_folder(CASE), Calendar()
    product = Product.objects.get(code=folder.product)
    day = calendar.after(day_of(timezone.now()) + _AHEAD, skip_thursday=True)
    expiry = Expiry.objects.create(
        product=product, year=day.year, month=day.month, last_trading_day=day, practice=True
    )
    expiry.deliverables.set(product.deliverables.filter(symbol__in=folder.deliverables or ()))
    scale = expiry.spec.strike_scale or 0
    for symbol in {symbols.parse(row["symbol"]) for row in read_rows(folder.content(kinds.POSITIONS))}:
        Series.objects.create(expiry=expiry, right=symbol.right, strike=symbol.digits * scale)
    sample_broker(BROKER)
    delivery = steps.ensure_deliveries().get(expiry=expiry)
    steps.open_intake(delivery, operator)
    mark_full_vaults(delivery, folder, operator)
    return delivery
