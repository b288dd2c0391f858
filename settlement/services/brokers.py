"""A released path."""

import sys

from settlement.book.brokers import *

sys.modules[__name__] = sys.modules["settlement.book.brokers"]
