"""Who is told of what. Each function is called in the transaction of the event that it tells of."""

from settlement.messages import kinds  # noqa: F401  (registers them)
