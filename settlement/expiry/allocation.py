"""Run the engine on an expiry's stored inputs, and store the result as its preview."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext_noop

from settlement.expiry import gates, sources
from settlement.expiry.totals import totals_of
from settlement.models import (
    ClearingLock,
    ClientResult,
    Delivery,
    MatchRow,
    Reservation,
    Run,
    RunInputs,
    TransferRow,
    replayable,
)
from settlement.rules.expiry import records
from settlement.rules.expiry.reservations import Reserved, reserved_by
from settlement.rules.expiry.results import ExpiryAccount, Match, Result, Transfer
from settlement.rules.expiry.settle import settle
from tahvil.approvals import decisions
from tahvil.database import insert_rows
from tahvil.hashing import plain, sha256
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.trail.chain import record

ALLOCATE_JOB = gettext_noop("Allocating")
RESULT_FIELDS = (
    "client",
    "broker",
    "cash",
    "asset",
    "physical",
    "debt",
    "due",
    "uncovered",
    "moves",
    "detail",
)
_RUNS_IN = (Delivery.State.OPEN, Delivery.State.CLOSED, Delivery.State.NOTICED)


@transaction.atomic
def start(delivery: Delivery, user: User) -> Job:
    delivery = delivery.locked()
    gates.require(delivery, *_RUNS_IN)
    waiting = queue.jobs_of(delivery).filter(kind=ALLOCATE_JOB, state=Job.State.QUEUED).first()
    return waiting or queue.enqueue(ALLOCATE_JOB, delivery, user, total=4, delivery_id=delivery.pk)


def allocate(job: Job, delivery_id: int) -> None:
    """Safe to repeat: the same inputs are never stored as a second preview."""
    delivery = Delivery.objects.get(pk=delivery_id)
    while True:
        with transaction.atomic():
            delivery = delivery.locked()
            ClearingLock.take()
            if delivery.state not in _RUNS_IN or sources.is_fresh(delivery, exactly=True):
                return
            made_from = sources.current(delivery)
            fingerprint = made_from.fingerprint
        inputs = made_from.inputs()
        job.progress(1)
        result = settle(inputs)
        job.progress(2)
        stored = records.inputs_to_bytes(inputs)
        run = Run(
            delivery=delivery,
            spec_id=made_from.spec_id,
            second_day=inputs.second_day is not None,
            fingerprint=fingerprint,
            inputs_hash=sha256(stored),
            result_hash=sha256(plain(result)),
            reference_price=result.reference_price,
            facts=made_from.facts,
            totals=totals_of(replace(inputs, second_day=made_from.means.told), result),
            user=job.user,
        )
        packed = replayable.pack(stored)
        job.progress(3)
        if _store(run, packed, result, list(reserved_by(inputs, result))):
            return


def repeat(run: Run, user: User) -> Run:
    """Store a run once more, as it was. Letters that were cancelled can be issued only for a new run."""
    inputs, same = run.inputs(), Run.objects.get(pk=run.pk)
    same.pk, same.user, same._state.adding = None, user, True
    result = settle(inputs)
    _save(same, replayable.pack(run.stored_inputs()), result, list(reserved_by(inputs, result)))
    return same


def result_row(account: ExpiryAccount) -> tuple[Any, ...]:
    due = sum(stake.due for stake in account.stakes)
    uncovered = sum(stake.uncovered for stake in account.stakes)
    net = account.cash, account.asset, account.physical, account.debt
    return (account.client, account.broker, *net, due, uncovered, bool(account.moves), account)


def store_reservations(run: Run, reserved: Iterable[Reserved]) -> None:
    insert_rows(Reservation, ("run", *Reserved._fields), ((run.pk, *row) for row in reserved))


@transaction.atomic
def _store(run: Run, inputs: bytes, result: Result, reserved: Sequence[Reserved]) -> bool:
    """False if another worker got there first, or the expiry moved on while this one worked."""
    delivery = run.delivery.locked()
    if (
        delivery.state not in _RUNS_IN
        or sources.is_fresh(delivery)
        or (delivery.preview and delivery.preview.fingerprint == run.fingerprint)
        or run.second_day != bool(delivery.notice_run_id)
    ):
        return False
    _save(run, inputs, result, reserved)
    delivery.preview = run
    delivery.save(update_fields=["preview"])
    decisions.withdraw(delivery)
    record(
        run.user,
        gettext_noop("Allocated"),
        delivery,
        after={"run": run.pk, "inputs": run.inputs_hash, "result": run.result_hash},
    )
    return True


def _save(run: Run, inputs: bytes, result: Result, reserved: Sequence[Reserved]) -> None:
    run.save()
    RunInputs.objects.create(run=run, data=inputs)
    insert_rows(
        ClientResult, ("run", *RESULT_FIELDS), ((run.pk, *result_row(account)) for account in result.accounts)
    )
    insert_rows(MatchRow, ("run", *Match._fields), ((run.pk, *match) for match in result.matches))
    insert_rows(
        TransferRow, ("run", *Transfer._fields), ((run.pk, *transfer) for transfer in result.transfers)
    )
    store_reservations(run, reserved)
