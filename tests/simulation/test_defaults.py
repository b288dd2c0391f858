"""The invariants hold with the fund among the parties, in seeded months whose brokers default."""

import pytest

from settlement.clock import arrivals
from tests.settlement.book.support import House
from tests.simulation.defaulting import MonthWithDefaults
from tests.simulation.test_months import SEEDS


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_the_invariants_hold_when_brokers_default(
    operator, approver, english, settings, tmp_path, monkeypatch, seed
):
    settings.TAHVIL_INBOX, settings.TAHVIL_OUTGOING = tmp_path / "inbox", tmp_path / "outgoing"
    monkeypatch.setattr(arrivals, "_QUIET_SECONDS", 0)
    month = MonthWithDefaults(
        seed, House(operator, approver), settings.TAHVIL_INBOX, settings.TAHVIL_OUTGOING
    )
    print(dict(month.play()))  # what happened in it, for `pytest -rP`
