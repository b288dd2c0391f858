"""Month end: seal a month's postings, and issue the brokers' fee statements."""
