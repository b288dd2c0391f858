"""A released path."""

import sys

from settlement.rules.day.covered import *

sys.modules[__name__] = sys.modules["settlement.rules.day.covered"]
