"""Whether the difference between a statement and the book is a break."""

from collections.abc import Collection

_MOST_BATCHES = 12  # of those in flight for one account, every mix of the oldest so many is tried


def is_explained(difference: int, in_flight: Collection[int]) -> bool:
    """Tell whether a difference is nothing, or is some of the batches that were in flight.

    `in_flight` is what each batch moves in the account, the oldest first. The bank may have carried any of
    them out before it confirmed them.
    """
    sums = {0}
    for amount in list(in_flight)[:_MOST_BATCHES]:
        sums |= {total + amount for total in sums}
    return difference in sums or difference == sum(in_flight)
