"""A released path."""

import sys

from settlement.selfservice.statement_papers import *  # noqa: F403

sys.modules[__name__] = sys.modules["settlement.selfservice.statement_papers"]
