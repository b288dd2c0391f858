"""A released path."""

import sys

from settlement.audit.closings import *

sys.modules[__name__] = sys.modules["settlement.audit.closings"]
