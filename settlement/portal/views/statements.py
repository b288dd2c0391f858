"""A released path."""

import sys

from settlement.portal.views.statement_pages import *  # noqa: F403

sys.modules[__name__] = sys.modules["settlement.portal.views.statement_pages"]
