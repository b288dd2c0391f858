"""A released path."""

import sys

from settlement.book.clients import *

sys.modules[__name__] = sys.modules["settlement.book.clients"]
