"""A released path."""

import sys

from settlement.rules.day.supervision import *

sys.modules[__name__] = sys.modules["settlement.rules.day.supervision"]
