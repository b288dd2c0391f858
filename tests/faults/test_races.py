"""Two people act at the same moment. Each race has a control, which shows it with the row locks off."""

from functools import partial

import pytest
from django.db import IntegrityError, OperationalError, transaction

from contracts.models import Announcement, Expiry, SpecVersion
from contracts.services import drafts, specs
from settlement.book import instructions
from settlement.demo.walk import EXAMPLES, Walk, sample_broker
from settlement.expiry import allocation, finality, requests, sources, steps
from settlement.files import kinds
from settlement.intake import receiving
from settlement.models import Delivery, Letter, RequestRow, Run, TransferRow, Upload
from tahvil.access import roles
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.jobs.models import Job
from tahvil.message import Refused
from tahvil.printing.models import Counter, Document
from tahvil.trail import chain
from tests.faults.outcome import finish
from tests.faults.traps import needs_servers, race
from tests.settlement.support import broker_user
from tests.support import drain, staff

pytestmark = needs_servers


@pytest.fixture
def approvals(allocated, approver):
    allocated.wait = drain
    proposal = allocated.issue_notices().file_second_day().propose()
    return [partial(decisions.approve, proposal, who) for who in (approver, staff("other", roles.APPROVER))]


@pytest.mark.workers
def test_of_two_approvers_one_makes_it_final(allocated, approvals, site):
    site.worker()
    won, lost = race(*approvals, at=("UPDATE", Proposal))
    assert (won, str(lost)) == (None, "This proposal has already been decided.")
    assert Proposal.objects.get().decided_by.username == "approver"
    finish(allocated, site)


def test_control_without_locks_both_approvers_get_through_to_the_last_constraint(approvals, locks_off):
    locks_off()
    late, early = race(*approvals, at=("UPDATE", Proposal))
    assert (type(late), early) == (IntegrityError, None)


@pytest.fixture(params=[Upload, RequestRow], ids=["by file", "by form"])
def late_comer(request, filed):
    """Broker 001 cuts A's request from two contracts to one. Gives the act, and the table it writes first."""
    Expiry.objects.filter(pk=filed.expiry.pk).update(practice=True)  # so that now is in time
    user, broker = broker_user("001"), sample_broker("001")
    if request.param is RequestRow:
        return partial(requests.enter, filed.delivery, broker, user, [("A", "GCAB02C27000", 1)]), RequestRow
    data = b"client,symbol,quantity\nA,GCAB02C27000,1\n"
    return partial(receiving.receive, kinds.REQUESTS, data, "late.csv", user, filed.delivery, broker), Upload


def exercised_by_a(walk):
    return walk.delivery.preview.results.get(client="A").due


@pytest.mark.workers
def test_what_arrives_just_before_the_close_is_in_the_result(filed, site, late_comer):
    send, table = late_comer
    sent, closed = race(send, filed.close, at=("INSERT", table))
    assert sent is None
    site.worker()
    if table is Upload:
        assert "still being checked" in str(closed)
        site.settled()
        filed.close()
    finish(filed, site)
    assert exercised_by_a(filed) == 1


@pytest.mark.workers
def test_what_arrives_during_the_close_is_refused_and_leaves_nothing(filed, site, late_comer):
    send, table = late_comer
    before = table.objects.count()
    site.worker()
    closed, sent = race(filed.close, send, at=("UPDATE", Delivery))
    assert (closed, type(sent), table.objects.count()) == (None, Refused, before)
    assert "is closed" in str(sent)
    finish(filed, site)
    assert exercised_by_a(filed) == 2


def test_control_without_locks_it_is_taken_after_the_close_and_left_out(filed, late_comer, locks_off):
    send, table = late_comer
    locks_off()
    assert race(send, lambda: (filed.close(), drain()), at=("INSERT", table)) == (None, None)
    drain()
    assert RequestRow.objects.filter(client="A", quantity=1).exists()
    assert (filed.delivery.state, exercised_by_a(filed)) == ("closed", 2)
    assert not sources.is_fresh(filed.delivery)


def allocate(walk):
    allocation.allocate(Job.objects.get(kind=allocation.ALLOCATE_JOB), walk.delivery.pk)


@pytest.mark.parametrize(("control", "runs"), [(False, 1), (True, 2)])
def test_two_allocations_at_once_store_one_run(filed, locks_off, control, runs):
    act = partial(allocate, filed.close())
    if control:
        locks_off()
    assert race(act, act, at=("INSERT", TransferRow)) == (None, None)
    assert Run.objects.count() == runs


@pytest.mark.parametrize("control", [False, True])
def test_confirming_a_figure_during_an_allocation_is_no_deadlock(filed, operator, monkeypatch, control):
    """One holds the spec and wants the trail; at commit the other would hold the trail and want the spec."""
    spec = filed.close().expiry.spec
    SpecVersion.objects.filter(pk=spec.pk).update(assumed=["damages"])
    if control:
        monkeypatch.setattr(chain, "check_references", lambda: None)
    confirm = partial(specs.confirm, spec, ["damages"], operator)
    outcomes = race(confirm, partial(allocate, filed), at=("UPDATE", SpecVersion))
    assert [type(outcome) for outcome in outcomes if outcome] == [OperationalError] * control


def test_letters_of_a_run_reversed_while_they_were_numbered_are_never_issued(allocated, operator, approver):
    proposal = finality.propose_reversal(allocated.issue_notices().delivery, operator, "A wrong price")
    assert race(drain, partial(decisions.approve, proposal, approver), at=("INSERT", Letter)) == (None, None)
    of_letters = Counter.objects.exclude(series__endswith=f"/{instructions.SERIES}")  # blocks make a batch
    assert (Document.objects.count(), of_letters.filter(last__gt=0).count()) == (0, 0)


def test_the_clock_and_whoever_holds_a_new_month_do_not_deadlock(site, operator):
    expiry = Expiry.objects.get(pk=Walk(EXAMPLES / "coin-small", operator, operator, drain).expiry.pk)
    Delivery.objects.all().delete()

    @transaction.atomic
    def announce():
        drafts.of_expiry(Announcement.Kind.DELIVERY, expiry, operator)
        steps.ensure_deliveries()

    assert race(announce, steps.ensure_deliveries, at=("INSERT", Announcement)) == (None, None)
    assert Delivery.objects.filter(expiry=expiry).count() == 1
