"""A released path."""

import sys

from settlement.day.storing import *

sys.modules[__name__] = sys.modules["settlement.day.storing"]
