"""Released as `settlement.services.daily.reconciliation`."""

from settlement.expiry.book_lots import Source
from settlement.expiry.reconciliation import *
