"""What staff, brokers, clients and connected systems see of the session."""

from django.urls import reverse

from settlement.mending import restrictions
from settlement.models import Call, Client
from tahvil.approvals.models import Proposal
from tests.settlement.book import test_session
from tests.settlement.book.support import date
from tests.settlement.book.test_session import FUTURE, call_now, fall, more, now
from tests.settlement.portal.support import System
from tests.settlement.staff_api.test_staff_api import System as ConnectedSystem

market = test_session.market
RISK = reverse("admin:risk")


def test_risk_follows_the_session_and_only_an_operator_calls_from_it(market, client):
    fall(market, 1_900_000)
    more(market, 3, (FUTURE, 1_900_000, 55, "W", "C"))
    form = {"call_now": "", "deadline": f"{date(3)} 13:00"}
    client.force_login(market.approver)
    page = client.get(RISK).text
    assert all(part in page for part in (f"{now('W').call:,}", "Opened without margin", "Live, as of"))
    assert "call_now" not in page
    assert client.post(RISK, form).status_code == 403
    client.force_login(market.operator)
    assert "without margin, or while restricted: W" in client.get(reverse("admin:index")).text
    assert "must be later" in client.post(RISK, form | {"deadline": f"{date(3)} 09:00"}).text
    assert "New margin calls: 2" in client.post(RISK, form, follow=True).text


def test_a_broker_sees_the_live_figures_and_findings_of_its_own_clients_only(market, client):
    fall(market, 1_850_000)
    more(market, 3, (FUTURE, 1_850_000, 55, "W", "C"))
    call_now(market, f"{date(3)} 11:30")
    more(market, 3, (FUTURE, 1_850_000, 1, "B", "A", "yes"), at="12:00")
    own, other = f"{now('A').balance:,}", f"{now('W').balance:,}"
    system = System("001")
    client.force_login(system.user)
    its_page = reverse("desk-client", args=[Client.objects.get(code="A").pk])
    for address in (reverse("desk-risk"), reverse("desk-accounts"), its_page):
        page = client.get(address).text
        assert (own in page, other in page, "Opened without margin" in page) == (True, False, False)
    assert "Closed by forced trades" in client.get(reverse("desk-calls")).text
    first, second = system.read("live")["items"]
    assert (first["balance"], first["call"], second["client"]) == (now("A").balance, now("A").call, "B")
    assert first["as_of"]
    [call] = system.read("margin-calls")["items"]
    assert (call["shortfall"], call["progress"][0]["closed"]) == (now("A").shortfall, 1)
    assert Call.objects.count() == 2


def test_the_trading_system_fetches_a_restriction_once_it_is_approved(market, client):
    trading = ConnectedSystem(market.operator, "restricted")
    client.force_login(market.operator)
    new, form = reverse("admin:settlement_restriction_new"), {"level": "frozen", "reason": "order 12"}
    assert "No client has this code" in client.post(new, form | {"client": "nobody"}).text
    assert "later gains too" in client.post(new, form | {"client": "A"}, follow=True).text
    assert trading.get("/restricted-clients").json()["clients"] == []
    market.approve(Proposal.objects.get(kind=restrictions.RESTRICT))
    [bar] = trading.get("/restricted-clients").json()["clients"]
    assert (bar["client"], bar["level"]) == ("A", "frozen")
    assert ConnectedSystem(market.operator, "trades").get("/restricted-clients").status_code == 403


def test_the_approver_of_a_move_sees_that_the_receiver_would_be_called(market, client):
    client.force_login(market.operator)
    form = {"source": "A", "target": "W", "ground": "heir", "reason": "probate 7"}
    page = client.post(reverse("admin:settlement_orderedmove_new"), form, follow=True).text
    assert f"margin call for {now('A').required - 80_000_000:,}" in page
