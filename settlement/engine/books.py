"""A released path."""

import sys

from settlement.rules.expiry.runs import *

sys.modules[__name__] = sys.modules["settlement.rules.expiry.runs"]
