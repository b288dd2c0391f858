"""A released path."""

import sys

from settlement.day.market import *

sys.modules[__name__] = sys.modules["settlement.day.market"]
