"""What waits for a person is on Today, in health and in a message."""

from settlement import health
from settlement.book import switches
from settlement.day import closing
from settlement.expiry import steps
from settlement.models import Delivery, TradingDay
from tahvil.jobs.models import Job
from tahvil.outbox.models import Outgoing
from tests.settlement.clock.support import SECOND, on_today, tick
from tests.settlement.support import clock


def is_told_everywhere(words, page):
    tick()
    told = Outgoing.objects.filter(cause__startswith="stop:", link=page).exists()
    return words in on_today() and next(health.clock()).warning and told


def test_a_reopened_day_is_told_of(inbox):
    with clock("1403/07/01 18:00"):
        inbox.begin()
        switches.turn(switches.INSTRUCTIONS, False, inbox.operator)
        tick()
        closing.reopen(day := TradingDay.objects.get(), inbox.operator, "a wrong file")
        assert is_told_everywhere("was reopened", day.get_absolute_url())


def test_an_expiry_that_waits_for_a_statement_is_told_of_even_while_its_letters_are_printed(inbox):
    with clock("1403/07/01 18:00"):
        inbox.begin()
        tick()
    with clock("1403/07/02 14:00"):
        (inbox.put(SECOND) / "ready").unlink()
        tick()
    with clock("1403/07/02 18:00"):
        (inbox.folder / "ready").touch()
        tick()
        coin = Delivery.objects.get(expiry__code="coin-option-1403-07")
        assert is_told_everywhere("No cash statement has been taken", coin.get_absolute_url())
        steps.issue_notices(coin, inbox.operator, coin.preview_id, "none came")
    with clock("1403/07/03 18:00"):
        inbox.put("1403-07-03")
        assert is_told_everywhere("no second-day figure", coin.get_absolute_url())
        assert Job.objects.filter(state="queued").exists()
        assert "ready to be proposed" in on_today()
