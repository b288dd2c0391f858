"""Released as `settlement.engine.inputs`."""

from settlement.rules.expiry.inputs import *
from settlement.rules.values import *
