"""The controls hold where the clock does the work."""

import pytest

from settlement.clock import turn
from settlement.expiry import finality, steps
from tahvil.access import accounts, links
from tahvil.access.models import SignInLink
from tahvil.access.roles import ADMINISTRATOR, APPROVER, OPERATOR
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tests.settlement.book.conftest import house  # noqa: F401
from tests.settlement.book.support import BAR_CALL, date, fresh
from tests.settlement.book.test_clock import FIRST, drop  # noqa: F401
from tests.settlement.support import clock
from tests.settlement.views.desk.support import signed_in
from tests.support import refusal, staff

STATEMENTS = {"cash": "client,balance\n", "holdings": FIRST["holdings"]}


@pytest.fixture
def judged(house, drop):  # noqa: F811
    """An expiry whose notices wait to be released."""
    delivery = house.list(BAR_CALL, 2)
    drop(1, **FIRST)
    house.ask(delivery, ("A", BAR_CALL, 10))
    drop(2, **STATEMENTS)
    return fresh(delivery)


def release(delivery, user):
    with clock(f"{date(2)} 18:30"):
        steps.issue_notices(delivery, user, delivery.preview_id)


def test_no_one_approves_what_the_clock_proposed_on_their_own_figures(house, drop, judged):  # noqa: F811
    colleague, both = house.operator, staff("both", OPERATOR, APPROVER)
    release(judged, colleague)
    house.operator = both
    with clock(f"{date(3)} 09:00"):
        house.send(None, "cash", [("A", 5)], name="mine.csv")
    drop(3, **STATEMENTS)
    proposal = Proposal.objects.get()
    assert proposal.proposed_by == colleague
    assert "sent mine.csv after the notices" in refusal(decisions.approve, proposal, both)
    assert decisions.objection(proposal, house.approver) is None

    decisions.decline(proposal, both, "Please look at my file")
    decisions.approve(finality.propose_final(judged, colleague, fresh(judged).preview_id), both)
    assert fresh(judged).state == "final"


def test_whoever_held_the_releasers_account_cannot_approve_the_clocks_proposal(house, drop, judged):  # noqa: F811
    both = staff("both", ADMINISTRATOR, APPROVER)
    with clock(f"{date(2)} 18:20"):
        accounts.password_link(both, house.operator)
    release(judged, house.operator)
    with clock(f"{date(3)} 08:00"):  # the owner gets it back before the clock proposes
        accounts.password_link(None, house.operator)
        links.use(SignInLink.objects.get(user=house.operator))
    drop(3, **STATEMENTS)
    assert "count as one person" in refusal(decisions.approve, decisions.pending(judged).get(), both)


def test_no_one_can_become_the_clock(catalogue, english):
    own, administrator = turn.user(), staff("administrator", ADMINISTRATOR)
    page = f"/admin/auth/user/{own.pk}/change/"
    answer = signed_in(administrator).post(page, {"act": "save", "active": "on", "roles": [OPERATOR]})
    assert "acts by itself" in answer.text
    assert "Save the account" not in answer.text
    assert (fresh(own).is_active, accounts.roles_of(own)) == (False, [])


def test_health_tells_that_the_clock_has_stopped(house, drop, client, settings):  # noqa: F811
    def told():
        return client.get("/health.json").json()["checks"].get("stopped_steps")

    house.list(BAR_CALL, 9)
    settings.TAHVIL_OUTGOING.touch()  # so no instruction can be written
    assert "A folder cannot be used" in drop(1, **FIRST)[0]
    assert told() == {"ok": True, "warning": True, "number": 1}
    settings.TAHVIL_OUTGOING.unlink()
    assert (drop(1), told()) == ([], None)
