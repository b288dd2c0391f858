"""A released path."""

import sys

from settlement.selfservice.own_requests import *  # noqa: F403

sys.modules[__name__] = sys.modules["settlement.selfservice.own_requests"]
