"""A released path."""

import sys

from settlement.expiry.gates import *

sys.modules[__name__] = sys.modules["settlement.expiry.gates"]
