"""A released path."""

import sys

from settlement.api.book_schemas import *  # noqa: F403

sys.modules[__name__] = sys.modules["settlement.api.book_schemas"]
