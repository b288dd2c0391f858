"""A released path."""

import sys

from settlement.day.covered import *

sys.modules[__name__] = sys.modules["settlement.day.covered"]
