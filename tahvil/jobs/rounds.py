"""What the sweeper does besides sweeping."""

from collections.abc import Callable

# An app appends to it in its tasks.py. Each must be quick, and safe to run on two hosts at once.
with_each_sweep: list[Callable[[], object]] = []
