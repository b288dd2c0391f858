"""Released import paths only. The code is in `settlement.rules`."""

from settlement._released import engine_daily as daily
from settlement._released import inputs, register_aliases
from settlement.rules.expiry import (
    cover,
    forecast,
    invariants,
    means,
    money,
    pairing,
    reasons,
    records,
    reference,
    requests,
    results,
    transfers,
)
from settlement.rules.expiry import runs as books
from settlement.rules.expiry import settle as expiry

register_aliases(__name__, globals())
