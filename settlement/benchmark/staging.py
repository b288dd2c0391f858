"""What the probes share: a new site, its workers, and its expiry."""

import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from django.contrib.auth.models import Group, User
from django.core.management import call_command
from django.db.models import QuerySet

from settlement.benchmark.market import by_broker
from settlement.benchmark.meters import seconds, until
from settlement.expiry import allocation, steps
from settlement.files import kinds
from settlement.files.folder import open_folder
from settlement.intake import receiving
from settlement.models import Broker, Delivery, Upload
from tahvil.access import roles
from tahvil.jobs.models import Job
from tahvil.printing.documents import PRINT_JOB
from tahvil.processes import running


def init() -> None:
    call_command("init", verbosity=0)
    User.objects.create_user("operator", is_staff=True).groups.add(Group.objects.get(name=roles.OPERATOR))


def idle(jobs: QuerySet[Job]) -> bool:
    unfinished = list(jobs.exclude(state=Job.State.DONE).values_list("kind", "state", "error"))
    for kind, state, error in unfinished:
        if error or state not in Job.ACTIVE:
            raise RuntimeError(f"{kind}: {state}\n{error}")
    return not unfinished


def wait() -> None:
    """Until every job but printing is done."""
    until(lambda: idle(Job.objects.exclude(kind=PRINT_JOB)))


class Office:
    """The operator at the market's expiry, filing for every broker."""

    def __init__(self, folder: str, wait: Callable[[], None] = wait) -> None:
        """`wait` returns when the queued jobs are done."""
        self.wait = wait
        self.folder, self.operator = open_folder(Path(folder)), User.objects.get(username="operator")
        if self.delivery.state == Delivery.State.LISTED:
            steps.open_intake(self.delivery, self.operator)

    @property
    def delivery(self) -> Delivery:
        day, product = self.folder.last_trading_day, self.folder.product
        return steps.ensure_deliveries().get(expiry__product__code=product, expiry__last_trading_day=day)

    def _send(self, kind: str, data: bytes, broker: Broker | None = None) -> None:
        reason = "Benchmark" if broker else ""
        receiving.receive(
            kind, data, f"{kind}.csv", self.operator, self.delivery, broker, reason, confirmed=not broker
        )

    def _settle(self) -> None:
        self.wait()
        assert not Upload.objects.filter(state=Upload.State.REFUSED).exists()

    def file(self, *wanted: str) -> None:
        for kind in wanted:
            if kind not in kinds.FROM_BROKERS:
                self._send(kind, self.folder.content(kind))
                continue
            for code, data in by_broker(self.folder, kind).items():
                broker, _ = Broker.objects.get_or_create(code=code, name=f"کارگزاری نمونه {code}")
                self._send(kind, data, broker)
        self._settle()

    def time_upload(self, kind: str, data: bytes, broker: Broker | None = None) -> float:
        """From its arrival until a worker has checked and stored it."""
        return seconds(lambda: self._send(kind, data, broker)) + seconds(self._settle)

    def allocate(self) -> None:
        allocation.start(self.delivery, self.operator)
        self.wait()


@contextmanager
def worker(queue: str, processes: int = 1) -> Iterator[int]:
    """Gives its process id."""
    with running(["worker", "--queue", queue, "--concurrency", str(processes)]) as [child]:
        yield child.pid
        os.killpg(child.pid, signal.SIGKILL)  # a gentle stop takes seconds, and the site is scratch
