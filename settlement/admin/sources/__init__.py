from settlement.admin.sources import pages  # noqa: F401
