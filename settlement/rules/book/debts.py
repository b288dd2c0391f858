"""A client's debt to its broker. The book's balance is what the bank holds, less that debt."""


def debt_change(*, held: int, debt: int, floor: int) -> int:
    """What the broker must advance (above zero), or is repaid (below zero).

    `held` is what the bank would hold after a posting. It never pays a client below `floor`, which is zero
    or the client's own overdraft.
    """
    return floor - held if held < floor else -min(debt, max(held, 0))
