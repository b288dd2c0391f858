from contracts.admin import announcements, listing, margins, products, specs, tables, valuation, wordings  # noqa: F401
