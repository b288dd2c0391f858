"""The rules of a trading day."""
