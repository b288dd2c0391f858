"""A released path."""

import sys

from settlement.day.statements import *

sys.modules[__name__] = sys.modules["settlement.day.statements"]
