"""Exact arithmetic on whole rials. No float touches an amount or a rate."""

from decimal import Decimal

LARGEST = 2**63 - 1  # what a database column holds


def divide(numerator: int, denominator: int) -> int:
    """The quotient, rounded half up (away from zero)."""
    if denominator < 0:
        numerator, denominator = -numerator, -denominator
    rounded = (2 * abs(numerator) + denominator) // (2 * denominator)
    return rounded if numerator >= 0 else -rounded


def share(amount: int, rate: Decimal) -> int:
    """round(amount × rate), without the 28-digit limit of Decimal's arithmetic."""
    numerator, denominator = rate.as_integer_ratio()
    return divide(amount * numerator, denominator)
