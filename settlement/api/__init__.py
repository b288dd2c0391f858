"""The API for brokers' own systems; docs/reference/api.md describes it."""
