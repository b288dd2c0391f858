"""A released path."""

import sys

from settlement.rules.day.results import *

sys.modules[__name__] = sys.modules["settlement.rules.day.results"]
