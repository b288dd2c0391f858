"""A released path."""

import sys

from settlement.expiry.spec_terms import *

sys.modules[__name__] = sys.modules["settlement.expiry.spec_terms"]
