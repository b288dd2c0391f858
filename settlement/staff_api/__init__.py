"""The API for the trading system, the banks and the depository. docs/reference/api.md describes it."""
