"""A released path."""

import sys

from settlement.expiry.sources import *

sys.modules[__name__] = sys.modules["settlement.expiry.sources"]
