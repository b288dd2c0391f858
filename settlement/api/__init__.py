"""The API for brokers' own systems; docs/api.md describes it."""
