"""A released path."""

import sys

from settlement.day.closing_report import *  # noqa: F403

sys.modules[__name__] = sys.modules["settlement.day.closing_report"]
