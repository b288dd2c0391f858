"""The demo as a visitor first finds it."""

import pytest

from settlement.book import instructions, switches
from settlement.clock import ticking
from settlement.demo import bank, market, setup
from settlement.management.commands.status import status
from settlement.models import Client, PayeeAccount
from tahvil.persian import sheba
from tests.demo import enter_demo
from tests.settlement.book.support import faults
from tests.support import PASSWORD, drain


@pytest.mark.slow
def test_the_first_day_runs_with_confirmations_and_lacks_no_figure(
    catalogue, settings, monkeypatch, tmp_path
):
    enter_demo(settings, monkeypatch, tmp_path)
    monkeypatch.setattr(setup, "_wait", lambda *args: drain())
    setup.build(PASSWORD, lambda text: None, workers=[], printing=False)
    assert switches.is_on(switches.CONFIRMATIONS)
    for payee in (*PayeeAccount.objects.all(), *Client.objects.filter(code=market.HOLDER)):
        assert sheba.parse(payee.iban) == payee.iban
    market.play_next_day(setup.staff(PASSWORD)[0])
    ticking.run()
    assert (instructions.unconfirmed().exists(), market.next_day()) == (True, None)
    for _ in range(3):
        bank.answer()
        ticking.run()
    assert (market.next_day() is not None, ticking.stops(), faults()) == (True, [], [])
    assert [one for one in status()["waiting"] if "Sheba" in str(one) or "stale price" in str(one)] == []
