"""A released path."""

import sys

from settlement.rules.expiry.transfers import *

sys.modules[__name__] = sys.modules["settlement.rules.expiry.transfers"]
