"""A released path."""

import sys

from settlement.rules.expiry.reference import *

sys.modules[__name__] = sys.modules["settlement.rules.expiry.reference"]
