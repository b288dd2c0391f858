"""The pages on which clients and brokers serve themselves. Their services are in `settlement.selfservice`."""
