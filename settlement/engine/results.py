"""A released path."""

import sys

from settlement.rules.expiry.results import *

sys.modules[__name__] = sys.modules["settlement.rules.expiry.results"]
