"""What the book adds to a run's result, so that letters and pages give the figures that the banks move."""

from settlement.book.reservations import posting_key
from settlement.expiry import final_prices
from settlement.expiry.spec_terms import Setting
from settlement.models import Final, Instruction, Run


def marks(run: Run) -> dict[str, int]:
    """By client, the mark that counts in its net: a future's to S, or since S of the lots that are opened."""
    terms = run.facts["terms"]
    if not (terms["future"] or terms.get("future_symbol")):
        return {}
    if final := Final.objects.filter(run=run).only("marks").first():
        return final.marks or {}
    return final_prices.marks(run.delivery.expiry, run.reference_price, terms["size"])


def debts(run: Run) -> dict[str, int] | None:
    """By client, what its broker was told to advance. None until the run is posted to the book.

    The rules' own figure knows nothing of marks, or of another expiry that drew on the same balance.
    """
    if not Final.objects.filter(run=run, marks__isnull=False).exists():
        return None
    advances = Instruction.objects.filter(
        batch__posting__key=posting_key(run), batch__repeats=None, kind=Instruction.Kind.ADVANCE
    )
    return {client: -amount for client, amount in advances.values_list("other", "amount")}


def setting_of(run: Run) -> Setting:
    return Setting(run.facts, run.reference_price, marks(run), debts(run))
