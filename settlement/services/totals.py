"""A released path."""

import sys

from settlement.expiry.totals import *

sys.modules[__name__] = sys.modules["settlement.expiry.totals"]
