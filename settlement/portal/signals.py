"""A released path."""

import sys

from settlement.messages.events import *  # noqa: F403

sys.modules[__name__] = sys.modules["settlement.messages.events"]
