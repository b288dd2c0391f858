"""What clients and brokers do for themselves, below the pages and the API that offer it."""
