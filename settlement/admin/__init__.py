from settlement.admin import daily, deliveries, parties, results, search, uploads  # noqa: F401
