"""Daily clearing: a day's files, its close, covered calls and reconciliation."""
