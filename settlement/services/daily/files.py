"""A released path."""

import sys

from settlement.day.files import *

sys.modules[__name__] = sys.modules["settlement.day.files"]
