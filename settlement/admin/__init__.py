from settlement.admin import daily, deliveries, parties, results, uploads  # noqa: F401
