from settlement.admin import book, daily, deliveries, parties, results, risk, search, today, uploads  # noqa: F401
