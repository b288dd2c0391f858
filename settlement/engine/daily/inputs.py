"""A released path."""

import sys

from settlement.rules.day.inputs import *

sys.modules[__name__] = sys.modules["settlement.rules.day.inputs"]
