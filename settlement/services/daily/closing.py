"""A released path."""

import sys

from settlement.day.closing import *

sys.modules[__name__] = sys.modules["settlement.day.closing"]
