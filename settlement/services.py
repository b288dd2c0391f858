"""Released import paths only. The code is in `book`, `day`, `expiry`, `intake` and `audit`."""

from settlement._released import register_aliases
from settlement._released import services_daily as daily
from settlement.audit import checks as audit
from settlement.book import brokers, clients, ledger
from settlement.expiry import (
    allocation,
    explanation,
    finality,
    forecast,
    gates,
    letters,
    overview,
    rehearsal,
    requests,
    totals,
)
from settlement.expiry import broker_positions as standing
from settlement.expiry import broker_results as issued
from settlement.expiry import sources as basis
from settlement.expiry import spec_terms as facts
from settlement.expiry import steps as expiry
from settlement.expiry import workbooks as instructions
from settlement.intake import changes, originals
from settlement.intake import downloads as copies
from settlement.intake import receiving as intake

register_aliases(__name__, globals())
