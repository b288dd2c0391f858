"""A released path."""

import sys

from settlement.expiry.letters import *

sys.modules[__name__] = sys.modules["settlement.expiry.letters"]
