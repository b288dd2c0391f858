from settlement.admin.daily import days, lists  # noqa: F401
