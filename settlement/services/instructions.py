"""A released path."""

import sys

from settlement.expiry.workbooks import *

sys.modules[__name__] = sys.modules["settlement.expiry.workbooks"]
