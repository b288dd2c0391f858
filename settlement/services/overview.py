"""A released path."""

import sys

from settlement.expiry.overview import *

sys.modules[__name__] = sys.modules["settlement.expiry.overview"]
