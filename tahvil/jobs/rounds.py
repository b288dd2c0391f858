"""What the sweeper does besides sweeping."""

from collections.abc import Callable

# Filled in `settlement/apps.py`. Each must be quick, and safe to run on two hosts at once.
with_each_sweep: list[Callable[[], object]] = []
