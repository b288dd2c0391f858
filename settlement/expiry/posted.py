"""What the book adds to a run's result, so that letters and pages give the figures that the banks move."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from django.db.models import BigIntegerField, Case, Q, When

from contracts.models import Deliverable
from settlement.book import ledger
from settlement.book.instructions import Order
from settlement.book.reservations import posting_key
from settlement.expiry import final_prices, origins
from settlement.expiry.spec_terms import Setting, validity
from settlement.models import Batch, Delivery, Final, Instruction, OwingRow, Reversal, Run
from settlement.rules.expiry.results import Transfer


def standing_run(delivery: Delivery | int) -> Run | None:
    """Return the result that stands in the book while a reversed expiry awaits its new one."""
    return Run.objects.filter(pk__in=Reversal.objects.filter(delivery=delivery).values("posted")).first()


def transfers_of(run: Run) -> list[Order]:
    kinds = (Instruction.Kind.TRANSFER.value, Instruction.Kind.PHYSICAL.value)
    return [
        Order(kind, ledger.CLIENT, seller, buyer, asset, -count)
        for asset, seller, buyer, *counts in run.transfers.values_list(*Transfer._fields)
        for kind, count in zip(kinds, counts, strict=True)
        if count
    ]


def marks(run: Run) -> dict[str, int]:
    """By client, the mark that counts in its net: a future's to S, or since S of the lots that are opened."""
    terms = run.terms
    if not (terms.future or terms.future_symbol):
        return {}
    if final := Final.objects.filter(run=run).only("marks").first():
        return final.marks or {}
    return final_prices.marks(run.delivery.expiry, run.reference_price, terms.size)


def debts(run: Run) -> dict[str, int] | None:
    """By client, what its broker was told to advance. None until the run is posted to the book.

    The rules' own figure knows nothing of marks, or of another expiry that drew on the same balance. A result
    that replaced another posted only the difference, so it keeps the earlier advances that it did not repay.
    """
    if not Final.objects.filter(run=run, marks__isnull=False).exists():
        return None
    first, *later = keys(run)
    advanced = Counter(ledger.advances_of(first))
    for key in later:
        advanced += ledger.debts_of(key)  # which drops what is repaid in full
    return dict(advanced)


def by_client(amounts: Mapping[str, int]) -> Case:
    """Return marks or debts as a column, for a query of clients' results."""
    each = (When(client=code, then=amount) for code, amount in amounts.items())
    return Case(*each, default=0, output_field=BigIntegerField())


def keys(run: Run) -> list[str]:
    """Return the postings' keys of the results that a final run replaced, and last its own."""
    runs = Run.objects.filter(delivery=run.delivery_id, pk__lte=run.pk, final__isnull=False)
    return [posting_key(one) for one in runs.only("facts").order_by("id")]


def is_held_back(run: Run) -> bool:
    """Tell whether a transfer or a price of this run's expiry is still to be instructed."""
    return OwingRow.objects.filter(delivery=run.delivery_id).exists()


def went_at_once(run: Run) -> bool:
    """Tell whether a final result was instructed whole and in one go, so that its summary is true as orders.

    That is not so after a rerun, with confirmations, or once a line has failed.
    """
    own = keys(run)
    unsure = Batch.objects.filter(Q(presumed=False) | Q(lines__state=Instruction.State.FAILED))
    return len(own) == 1 and not is_held_back(run) and not unsure.filter(posting__key__in=own).exists()


def facts(run: Run) -> dict[str, Any]:
    """A run's facts, with each deliverable's validity as it is now: staff may have given it since."""
    listed = Deliverable.objects.filter(expiries__delivery=run.delivery_id).exclude(valid_until=None)
    now = {asset.symbol: validity(asset) for asset in listed}
    assets = {symbol: said | now.get(symbol, {}) for symbol, said in run.facts["assets"].items()}
    return {**run.facts, "assets": assets}


def setting_of(run: Run) -> Setting:
    advanced = debts(run)
    replaces = advanced is not None and len(keys(run)) > 1
    parcels = origins.parcels_of(run)
    return Setting(facts(run), run.reference_price, marks(run), advanced, parcels, replaces=replaces)
