"""A released path."""

import sys

from settlement.rules.day.records import *

sys.modules[__name__] = sys.modules["settlement.rules.day.records"]
