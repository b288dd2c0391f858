"""A released path."""

import sys

from settlement.expiry.steps import *

sys.modules[__name__] = sys.modules["settlement.expiry.steps"]
