"""A released path."""

from settlement.rules.expiry.inputs import *
from settlement.rules.values import *
