"""A released path."""

import sys

from settlement.rules.day.close import *

sys.modules[__name__] = sys.modules["settlement.rules.day.close"]
