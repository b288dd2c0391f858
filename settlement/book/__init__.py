"""The book: who the clients are, what each has, and the one road to the ledger and the instructions."""
