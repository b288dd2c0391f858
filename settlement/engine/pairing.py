"""A released path."""

import sys

from settlement.rules.expiry.pairing import *

sys.modules[__name__] = sys.modules["settlement.rules.expiry.pairing"]
