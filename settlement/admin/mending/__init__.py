from settlement.admin.mending import adjustments, breaks, prices, restrictions, trades  # noqa: F401
