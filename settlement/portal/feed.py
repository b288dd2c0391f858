"""A released path."""

import sys

from settlement.selfservice.feed import *  # noqa: F403

sys.modules[__name__] = sys.modules["settlement.selfservice.feed"]
