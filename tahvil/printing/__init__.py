"""Documents: numbered, printed once on the letterhead, signed, and never changed."""
