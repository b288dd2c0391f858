from settlement.admin import book, daily, deliveries, parties, results, search, uploads  # noqa: F401
