"""What clients and brokers do for themselves: sign in by code, see an account, and fetch statements."""
