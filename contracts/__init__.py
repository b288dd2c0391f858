"""What is listed: products, spec versions, expiries, series, warehouses, the calendar and announcements."""
