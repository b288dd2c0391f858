"""A released path."""

import sys

from settlement.expiry.broker_results import *

sys.modules[__name__] = sys.modules["settlement.expiry.broker_results"]
