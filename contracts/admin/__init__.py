from contracts.admin import announcements, listing, margins, products, specs, tables, wordings  # noqa: F401
