"""`rehearse` beside csv.reader, and the stored allocation."""

import csv
import os
import time
from collections import deque
from pathlib import Path
from statistics import median
from typing import Any

from settlement.benchmark import staging
from settlement.benchmark.meters import peak, seconds
from settlement.expiry import rehearsal, steps
from settlement.files import kinds
from settlement.models import Delivery
from settlement.rules.expiry.records import summary_text


def _csv_pass(folder: Path) -> None:
    for path in folder.glob("*.csv"):
        with path.open(encoding="utf-8", newline="") as file:
            deque(csv.reader(file), 0)


def rehearse(folder: str, rounds: int, beside: str | None = None) -> dict[str, Any]:
    """All that `rehearse --json` does once Django has started, but for writing the text out.

    It takes turns with csv.reader, and with the market in `beside`.
    """
    found: dict[str, int] = {}

    def once(path: str) -> None:
        done = rehearsal.rehearse(Path(path))
        summary_text(done.result, done.inputs)
        found.update(lots=len(done.inputs.lots), matches=len(done.result.matches))

    ours, bare, other = [], [], []
    for _ in range(rounds):
        other.append(seconds(lambda: once(beside), time.process_time) if beside else 0)
        ours.append(seconds(lambda: once(folder), time.process_time))
        bare.append(seconds(lambda: _csv_pass(Path(folder)), time.process_time))
    times = {"seconds": median(ours), "csv": median(bare), "beside": median(other)}
    return {**found, **times, "memory": peak(os.getpid())}


def file_first_day(folder: str) -> None:
    with staging.worker("work", 2):
        staging.Office(folder).file(*kinds.FROM_BROKERS, kinds.HOLDINGS, kinds.CASH, kinds.PRICES)


def allocate(folder: str, rounds: int) -> dict[str, Any]:
    """From the click to the stored preview. A first round waits for the worker to start."""
    office, times = staging.Office(folder), []
    with staging.worker("work") as worker:
        for _ in range(1 + rounds):
            Delivery.objects.update(preview=None)
            times.append(seconds(office.allocate))
        steps.require_fresh(office.delivery)
        return {"seconds": median(times[1:]), "memory": peak(worker)}
