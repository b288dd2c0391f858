"""A released path."""

import sys

from settlement.rules.expiry.money import *

sys.modules[__name__] = sys.modules["settlement.rules.expiry.money"]
