from contracts.admin import listing, products, specs, tables  # noqa: F401
