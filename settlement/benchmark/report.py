"""The benchmark's figures as Markdown."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from settlement.benchmark.rows import Row
from settlement.benchmark.stages import Benchmark

HEADINGS = (
    "| Stage | Measured | Baseline | Ratio | Target | Met | Peak memory |\n|---|---|---|---|---|---|---|"
)


def line(row: Row) -> str:
    met = {True: "yes", False: "**no**", None: ""}[row.met]
    return f"| {' | '.join([*row[:5], met, f'{row.memory:,} MB' if row.memory else ''])} |"


def setting(benchmark: Benchmark, load: float, minutes: float) -> str:
    named = re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    versions = {
        "Python": platform.python_version(),
        **{name: version(name) for name in ("Django", "Celery", "WeasyPrint", "django-import-export")},
        "PostgreSQL": benchmark.site.postgresql_version,
        "Redis": benchmark.site.redis_version,
        "Chromium": benchmark.chromium,
    }
    market = benchmark.size.market
    return (
        f"Hardware: {len(os.sched_getaffinity(0))} cores of {named[1] if named else platform.machine()}, "
        f"{memory:.0f} GiB. Load average: {load:.1f} at the start, "
        f"{os.getloadavg()[2]:.1f} over the last quarter of an hour.\n"
        f"Versions: {', '.join(f'{name} {number}' for name, number in versions.items() if number)}.\n"
        f"Market: {market.clients:,} made-up clients of {market.brokers} brokers, seed {market.seed}. "
        f"The run took {minutes:.1f} minutes."
    )
