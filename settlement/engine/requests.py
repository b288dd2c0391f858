"""A released path."""

import sys

from settlement.rules.expiry.requests import *

sys.modules[__name__] = sys.modules["settlement.rules.expiry.requests"]
