from settlement.admin.book import balances, calls, changes, instructions, settings  # noqa: F401
