"""Going live: shadow the old system, move in from it, compare with it, and switch."""
