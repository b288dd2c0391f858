"""A released path."""

import sys

from settlement.audit.checks import *

sys.modules[__name__] = sys.modules["settlement.audit.checks"]
