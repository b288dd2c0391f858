import os
import sys
import time
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from settlement.benchmark import release, report
from settlement.benchmark.scratch import Scratch
from settlement.benchmark.stages import FULL, QUICK, STAGES, Benchmark
from tahvil.management import base
from tahvil.message import Message, Refused


class Command(base.Command):
    help = (
        "Times each stage of a made-up market beside its baseline, in scratch databases, as a Markdown table."
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--stage", action="append", choices=STAGES, help="only this one; may be repeated (all)"
        )
        parser.add_argument("--quick", action="store_true", help="a tiny market, whose figures mean nothing")
        parser.add_argument(
            "--release",
            type=Path,
            help=f"a tree of commit {release.LAST} (taken from this clone's history)",
        )

    def handle(self, *args: Any, stage: list[str] | None, quick: bool, **options: Any) -> None:
        if sys.platform != "linux":
            raise Refused(Message("The benchmark runs only on Linux."))
        if (released := options.get("release")) and not (released / "settlement/benchmark").is_dir():
            raise Refused(Message("%(folder)s is not a tree of Tahvil.", folder=str(released)))
        load, start = os.getloadavg()[0], time.monotonic()
        with Scratch() as site:
            benchmark = Benchmark(QUICK if quick else FULL, site, released)
            self.stdout.write(report.HEADINGS)
            for name, rows in STAGES.items():
                for row in rows(benchmark) if name in (stage or STAGES) else ():
                    self.stdout.write(report.line(row))
                    self.stdout.flush()
            self.stdout.write(f"\n{report.setting(benchmark, load, (time.monotonic() - start) / 60)}")
