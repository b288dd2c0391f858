"""A made-up chart of accounts and VAT rate, so that the demo's month is ready to close."""

from django.utils import translation

from settlement.models import AccountCode, Entry, FeeVatRate
from tahvil.persian.dates import Day

_VAT = "0.1"


def set_up(first: Day) -> None:
    """Give each kind of party an account, and fees a VAT rate from this day's year, unless they have."""
    if not FeeVatRate.objects.exists():
        FeeVatRate.objects.create(in_force_from=Day(first.year, 1, 1), rate=_VAT)
    if AccountCode.objects.exists():
        return
    with translation.override("fa"):
        AccountCode.objects.bulk_create(
            AccountCode(
                party=party,
                general_code="31",
                general_title="حساب‌های تسویه",
                subsidiary_code=f"31{number:02}",
                subsidiary_title=str(label),
            )
            for number, (party, label) in enumerate(Entry.Party.choices, 1)
        )
