"""Released as `settlement.engine.daily`."""

from settlement._released import register_aliases
from settlement.rules.day import (
    accounts,
    close,
    covered,
    inputs,
    lots,
    margin,
    prices,
    quotes,
    records,
    results,
    supervision,
)

register_aliases("settlement.engine.daily", globals())
