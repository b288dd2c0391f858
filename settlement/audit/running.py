"""Run the checks on several cores.

Those that compare the whole book run here, in one snapshot. The parts of the others go to other processes,
each with a snapshot of its own: a replay or a file is right or wrong whenever it is looked at.
"""

import multiprocessing
import signal
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from itertools import chain

from billiard.util import set_pdeathsig
from django.db import connection, connections

from settlement.audit.checks import CHECKS
from settlement.audit.scope import InParts, Part, Scope
from settlement.audit.snapshot import snapshot
from tahvil.message import Message


@contextmanager
def helpers(processes: int) -> Iterator[Executor | None]:
    """Start the other processes, before any snapshot. None could see what an open transaction has written."""
    if processes == 1 or connection.in_atomic_block:
        yield None
        return
    connections.close_all()  # a connection cannot be shared with the processes about to be forked
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("fork"), _follow_parent)
    try:
        pool.submit(int).result()  # the first task starts them all
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    with suppress(OSError):  # only Linux can
        set_pdeathsig(int(signal.SIGKILL))


def _run(part: Part) -> list[Message]:
    try:
        with snapshot():
            return list(part())
    finally:
        connection.close()


def findings(scope: Scope, pool: Executor | None) -> Iterator[tuple[str, list[Message]]]:
    """Yield each check's name with its faults, in the checks' order."""
    elsewhere = {
        name: pool.map(_run, check.parts(scope))
        for name, check in CHECKS.items()
        if pool and isinstance(check, InParts)
    }
    here = {name: list(check(scope)) for name, check in CHECKS.items() if name not in elsewhere}
    for name in CHECKS:
        yield name, here[name] if name in here else list(chain.from_iterable(elsewhere[name]))
