"""A released path."""

import sys

from settlement.rules.expiry.settle import *

sys.modules[__name__] = sys.modules["settlement.rules.expiry.settle"]
