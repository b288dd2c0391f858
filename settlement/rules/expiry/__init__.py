"""The rules of an expiry."""
