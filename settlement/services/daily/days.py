"""A released path."""

import sys

from settlement.day.days import *

sys.modules[__name__] = sys.modules["settlement.day.days"]
