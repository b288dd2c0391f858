"""A released path."""

import sys

from settlement.expiry.reconciliation import *

sys.modules[__name__] = sys.modules["settlement.expiry.reconciliation"]
