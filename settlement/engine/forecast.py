"""A released path."""

import sys

from settlement.rules.expiry.forecast import *

sys.modules[__name__] = sys.modules["settlement.rules.expiry.forecast"]
