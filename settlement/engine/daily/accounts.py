"""A released path."""

import sys

from settlement.rules.day.accounts import *

sys.modules[__name__] = sys.modules["settlement.rules.day.accounts"]
