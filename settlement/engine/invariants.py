"""A released path."""

import sys

from settlement.rules.expiry.invariants import *

sys.modules[__name__] = sys.modules["settlement.rules.expiry.invariants"]
