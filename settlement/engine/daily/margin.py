"""A released path."""

import sys

from settlement.rules.day.margin import *

sys.modules[__name__] = sys.modules["settlement.rules.day.margin"]
