"""What the brokers' API and the connected systems' API share."""
