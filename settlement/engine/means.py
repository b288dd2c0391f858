"""A released path."""

import sys

from settlement.rules.expiry.means import *

sys.modules[__name__] = sys.modules["settlement.rules.expiry.means"]
