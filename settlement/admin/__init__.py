from settlement.admin import (  # noqa: F401
    book,
    daily,
    deliveries,
    months,
    parties,
    reports,
    results,
    risk,
    search,
    today,
    uploads,
    vaults,
)
