"""A released path. The code is in `settlement.api_base.tokens`."""

from settlement.api_base.tokens import find_for_system as find
from settlement.api_base.tokens import make_for_system as make
from settlement.api_base.tokens import require, revoke, revoke_all
