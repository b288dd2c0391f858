"""A released path."""

import sys

from settlement.day.sources import *

sys.modules[__name__] = sys.modules["settlement.day.sources"]
