"""A released path."""

import sys

from settlement.intake.receiving import *

sys.modules[__name__] = sys.modules["settlement.intake.receiving"]
