"""Released as `settlement.services.daily`."""

from settlement._released import files, reconciliation, register_aliases, storing
from settlement.audit import closings as replay
from settlement.day import calculator, closing, covered, days, market
from settlement.day import closing_report as statements
from settlement.day import sources as basis

register_aliases("settlement.services.daily", globals())
