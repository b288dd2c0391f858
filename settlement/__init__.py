"""Who holds what, and what happens to it."""
