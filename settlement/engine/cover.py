"""A released path."""

import sys

from settlement.rules.expiry.cover import *

sys.modules[__name__] = sys.modules["settlement.rules.expiry.cover"]
