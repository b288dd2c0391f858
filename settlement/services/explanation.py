"""A released path."""

import sys

from settlement.expiry.explanation import *

sys.modules[__name__] = sys.modules["settlement.expiry.explanation"]
