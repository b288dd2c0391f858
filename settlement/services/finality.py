"""A released path."""

import sys

from settlement.expiry.finality import *

sys.modules[__name__] = sys.modules["settlement.expiry.finality"]
