"""The API for the trading system, the banks and the depository. docs/staff-api.md describes it."""
