"""One module a step. Every write and transaction is here."""
