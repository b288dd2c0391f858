"""A released path."""

import sys

from settlement.api.papers import *  # noqa: F403

sys.modules[__name__] = sys.modules["settlement.api.papers"]
