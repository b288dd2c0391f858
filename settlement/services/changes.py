"""A released path."""

import sys

from settlement.intake.changes import *

sys.modules[__name__] = sys.modules["settlement.intake.changes"]
