"""A released path."""

import sys

from settlement.expiry.rehearsal import *

sys.modules[__name__] = sys.modules["settlement.expiry.rehearsal"]
