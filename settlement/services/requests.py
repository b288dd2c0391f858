"""A released path."""

import sys

from settlement.expiry.requests import *

sys.modules[__name__] = sys.modules["settlement.expiry.requests"]
