"""The audit trail: who did what, before and after, chained by hash."""
