"""Metrics for Prometheus. All are read from the shared database, so any web process gives the same."""

from collections.abc import Iterator
from contextlib import suppress

from django.db import Error
from django.db.models import Count
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily as Gauge
from prometheus_client.registry import Collector

from tahvil.health import report
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.printing.models import Document
from tahvil.trail.models import Head

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def _of_checks(checks: list[report.Check]) -> Iterator[Gauge]:
    up = Gauge("tahvil_check_ok", "1 if the part works", labels=["check"])
    warning = Gauge("tahvil_check_warning", "1 if staff should act", labels=["check"])
    processes = Gauge("tahvil_processes", "Living workers and sweepers", labels=["check"])
    for check in checks:
        up.add_metric([check.name], check.ok)
        warning.add_metric([check.name], check.warning)
        if check.running is not None:
            processes.add_metric([check.name], check.running)
        for name, value in check.figures.items():
            yield Gauge(f"tahvil_{check.name}_{name}", f"{check.label}: {name.replace('_', ' ')}", value)
    yield from (up, warning, processes)


def _of_work() -> Iterator[Gauge]:
    jobs = Gauge("tahvil_jobs", "Jobs that are not done", labels=["queue", "state"])
    states = (*Job.ACTIVE, Job.State.FAILED)
    for name in queue.QUEUES:
        rows = Job.objects.filter(state__in=states, kind__in=queue.kinds_in(name)).order_by()
        counts = dict(rows.values_list("state").annotate(Count("id")))
        for state in states:
            jobs.add_metric([name, state.value], counts.get(state, 0))
    yield jobs
    unprinted = Document.objects.filter(sha256="").count()
    yield Gauge("tahvil_documents_unprinted", "Documents issued and not yet printed", unprinted)
    yield Gauge("tahvil_trail_records", "The audit trail's length", (Head.objects.first() or Head()).number)


class _Installation(Collector):
    def collect(self) -> Iterator[Gauge]:
        yield from _of_checks(report.checks())
        with suppress(Error):  # the database's own check tells of it
            yield from _of_work()


def exposition() -> bytes:
    registry = CollectorRegistry()
    registry.register(_Installation())
    return generate_latest(registry)
