"""A released path."""

import sys

from settlement.selfservice.watch import *  # noqa: F403

sys.modules[__name__] = sys.modules["settlement.selfservice.watch"]
