"""A released path."""

from settlement.expiry.book_lots import Source
from settlement.expiry.reconciliation import *
