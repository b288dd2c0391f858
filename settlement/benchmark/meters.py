"""Time, CPU and memory. Other processes are read from Linux's /proc."""

import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from django.db import connection


def seconds(act: Callable[[], Any], clock: Callable[[], float] = time.perf_counter) -> float:
    start = clock()
    act()
    return clock() - start


def until(condition: Callable[[], Any], every: float = 0.02, most: float = 900) -> None:
    deadline = time.monotonic() + most
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {most} seconds")
        time.sleep(every)


def _processes() -> Iterator[tuple[int, list[str]]]:
    """Each process, with the fields of its stat file from the third on."""
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            yield int(path.parent.name), path.read_text().rpartition(")")[2].split()


def family(pid: int) -> dict[int, float]:
    """A process and all below it, each with the CPU seconds of itself and of its children that have ended."""
    everyone = dict(_processes())
    found = [pid]
    for parent in found:
        found += [child for child, fields in everyone.items() if int(fields[1]) == parent]
    return {one: sum(map(int, everyone[one][11:15])) / os.sysconf("SC_CLK_TCK") for one in found}


def megabytes(pid: int, field: str) -> int:
    found = re.search(rf"{field}:\s+(\d+) kB", Path(f"/proc/{pid}/status").read_text())
    return round(int(found[1]) * 1024 / 10**6) if found else 0


def peak(pid: int) -> int:
    """The most resident memory, in MB, that the process or any below it has had."""
    return max(megabytes(one, "VmHWM") for one in family(pid))


def cpu(act: Callable[[], Any]) -> float:
    """CPU seconds of this process and of PostgreSQL's for it; wall-clock seconds if that runs elsewhere.

    Unlike the wall clock, this hardly depends on what else the machine is doing.
    """
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_backend_pid()")
        server = Path("/proc", str(cursor.fetchone()[0]))
    try:
        local = connection.settings_dict["NAME"] in (server / "cmdline").read_text()
    except OSError:
        local = False
    if not local:
        return seconds(act)
    return seconds(
        act, lambda: time.process_time() + int((server / "schedstat").read_text().split()[0]) / 1e9
    )
