"""Keep each closing's sums for the reports."""

from collections.abc import Iterable

from settlement.models import Client, Closing, DaySummary
from settlement.rules.day import summary
from settlement.rules.day.inputs import Inputs
from settlement.rules.day.results import PositionLine


def keep(closing: Closing, inputs: Inputs, accounts: Iterable[tuple[str, Iterable[PositionLine]]]) -> None:
    """Store a closing's sums. Each account is a client's broker and its lines."""
    national_ids = dict(Client.objects.exclude(national_id="").order_by().values_list("code", "national_id"))
    DaySummary.objects.create(
        closing=closing,
        trading=summary.trading(inputs, national_ids),
        fees=summary.fees_paid(inputs, accounts),
    )


def keep_missing() -> None:
    """Store the sums of the closings that an earlier release made."""
    for closing in Closing.objects.filter(summary=None):
        keep(closing, closing.inputs(), ((one.broker, one.positions) for one in closing.accounts.all()))
