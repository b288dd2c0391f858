"""The rules of a trading day: prices, lots, money, margin and supervision."""
