"""A released path."""

import sys

from settlement.rules.day.quotes import *

sys.modules[__name__] = sys.modules["settlement.rules.day.quotes"]
