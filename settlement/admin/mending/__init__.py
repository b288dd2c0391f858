from settlement.admin.mending import adjustments, breaks, prices, trades  # noqa: F401
