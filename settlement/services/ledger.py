"""A released path."""

import sys

from settlement.book.ledger import *

sys.modules[__name__] = sys.modules["settlement.book.ledger"]
