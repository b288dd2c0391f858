"""The rules of the book: what is owed and instructed, breaks, reservations and close-outs."""
