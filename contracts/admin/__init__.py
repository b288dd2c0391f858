from contracts.admin import announcements, listing, products, specs, tables, wordings  # noqa: F401
