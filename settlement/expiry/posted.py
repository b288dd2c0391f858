"""What the book adds to a run's result, so that letters and pages give the figures that the banks move."""

from typing import Any

from contracts.models import Deliverable
from settlement.book import ledger
from settlement.book.reservations import posting_key
from settlement.expiry import final_prices, origins
from settlement.expiry.spec_terms import Setting, validity
from settlement.models import Final, Run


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

    The rules' own figure knows nothing of marks, or of another expiry that drew on the same balance.
    """
    if not Final.objects.filter(run=run, marks__isnull=False).exists():
        return None
    return ledger.advances_of(posting_key(run))


def facts(run: Run) -> dict[str, Any]:
    """A run's facts, with each deliverable's validity as it is now: staff may have given it since."""
    listed = Deliverable.objects.filter(expiries__delivery=run.delivery_id).exclude(valid_until=None)
    now = {asset.symbol: validity(asset) for asset in listed}
    assets = {symbol: said | now.get(symbol, {}) for symbol, said in run.facts["assets"].items()}
    return {**run.facts, "assets": assets}


def setting_of(run: Run) -> Setting:
    return Setting(facts(run), run.reference_price, marks(run), debts(run), origins.parcels_of(run))
