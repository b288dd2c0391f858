"""A released path."""

import sys

from settlement.rules.expiry.reasons import *

sys.modules[__name__] = sys.modules["settlement.rules.expiry.reasons"]
