"""A released path."""

import sys

from settlement.intake.downloads import *

sys.modules[__name__] = sys.modules["settlement.intake.downloads"]
