"""A limit on the cells that one web request may write itself. tahvil.downloads hands the rest to a job."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_left: ContextVar[int | None] = ContextVar("allowance", default=None)


class TooLong(Exception):
    """The workbook is more than this thread may write."""


@contextmanager
def of(cells: int | None) -> Iterator[None]:
    """Allow this many cells inside the block; None is no limit."""
    earlier = _left.set(cells)
    try:
        yield
    finally:
        _left.reset(earlier)


def foresee(cells: int) -> None:
    """Raise TooLong now, before the rows are gathered, if this many cells would."""
    if (left := _left.get()) is not None and cells > left:
        raise TooLong


def spend(cells: int) -> None:
    if (left := _left.get()) is not None:
        foresee(cells)
        _left.set(left - cells)
