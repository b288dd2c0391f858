"""A released path."""

import sys

from settlement.api.book import *  # noqa: F403

sys.modules[__name__] = sys.modules["settlement.api.book"]
