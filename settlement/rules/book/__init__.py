"""The rules of the book: debts, reservations and close-outs."""
