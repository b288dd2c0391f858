"""A released path."""

import sys

from settlement.expiry.allocation import *

sys.modules[__name__] = sys.modules["settlement.expiry.allocation"]
