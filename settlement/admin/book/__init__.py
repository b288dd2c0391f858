from settlement.admin.book import balances, banks, calls, changes, instructions, settings  # noqa: F401
