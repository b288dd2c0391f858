"""A released path."""

import sys

from settlement.rules.day.lots import *

sys.modules[__name__] = sys.modules["settlement.rules.day.lots"]
