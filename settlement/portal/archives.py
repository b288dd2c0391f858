"""A released path."""

import sys

from settlement.selfservice.archives import *  # noqa: F403

sys.modules[__name__] = sys.modules["settlement.selfservice.archives"]
