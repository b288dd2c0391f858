"""A released path."""

import sys

from settlement.selfservice.period_statements import *  # noqa: F403

sys.modules[__name__] = sys.modules["settlement.selfservice.period_statements"]
