"""Reports. Each is a query and its columns (`table.Report`), listed in `kinds`. They only read."""
