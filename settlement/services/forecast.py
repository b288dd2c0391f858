"""A released path."""

import sys

from settlement.expiry.forecast import *

sys.modules[__name__] = sys.modules["settlement.expiry.forecast"]
