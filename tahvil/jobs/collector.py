"""Keep Python's cycle collector out of work that makes many objects: it would walk them again and again."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def paused(lasting: bool = False) -> Iterator[None]:
    """Objects are still freed as they fall out of use; only cycles wait for the end of the block.

    `lasting`: what the block made stays in use, so it is not walked at the end either.
    """
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            if lasting:  # moves every object to the oldest generation, unexamined
                gc.freeze()
                gc.unfreeze()
            gc.enable()


def relax() -> None:
    """For a whole process. At Python's own pace the collector takes a third of starting and ending one."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)  # the system frees the memory, so it need not be walked first
