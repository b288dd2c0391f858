"""A released path."""

import sys

from settlement.intake.originals import *

sys.modules[__name__] = sys.modules["settlement.intake.originals"]
