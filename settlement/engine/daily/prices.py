"""A released path."""

import sys

from settlement.rules.day.prices import *

sys.modules[__name__] = sys.modules["settlement.rules.day.prices"]
