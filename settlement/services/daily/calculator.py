"""A released path."""

import sys

from settlement.day.calculator import *

sys.modules[__name__] = sys.modules["settlement.day.calculator"]
