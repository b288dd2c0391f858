"""Who may do what: staff roles, signing in, and one-time links."""
