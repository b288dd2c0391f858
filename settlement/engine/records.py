"""A released path."""

import sys

from settlement.rules.expiry.records import *

sys.modules[__name__] = sys.modules["settlement.rules.expiry.records"]
