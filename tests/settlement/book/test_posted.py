"""Letters, pages and lists give the net and the debt that the book posted."""

from settlement.expiry import broker_results, finality
from settlement.models import Broker, Entry, Letter
from settlement.views.client import explained
from tests.settlement.book.support import delivery_of, fresh, has
from tests.settlement.book.test_sharing import two_expiries_on_files
from tests.settlement.expiry.test_receipts import figure, table
from tests.settlement.portal.support import System


def letter(run, **whose):
    return Letter.objects.get(run=run, final=True, **whose).document


def test_the_receipt_of_an_option_on_a_future_itemises_its_marks_since_the_last_day(options, play):
    play(2)
    delivery = delivery_of("lotus-future-option")
    run, exercised, fees, marks = delivery.final_run, 3000 * -20_000, -3_024_000, 3000 * -5000
    posted = Entry.objects.filter(posting__key=finality.posting_key(run), party="client", code="B")
    assert sum(posted.values_list("amount", flat=True)) == (net := exercised + fees + marks)
    *rows, mark, total = table(letter(run, client__code="B"))
    assert [figure(row[-1]) for row in (rows[0], mark, total)] == [exercised, marks, net]
    assert "از ۷۲۰٬۰۰۰ به ۷۲۵٬۰۰۰" in mark[0]
    assert explained(run.results.get(client="B"))["account"]["cash"] == net
    assert broker_results.sums(delivery, Broker.objects.get(code="3"))["cash"] == net


def test_a_debt_that_two_expiries_make_together_is_on_the_letters_of_the_second(house):
    coin, bar = two_expiries_on_files(house)
    for delivery in (coin, bar):
        house.send(delivery, "cash", [("A", 800_700_000)])  # enough for both, and for the fees of either
        house.notices(delivery)
    house.finish(coin, bar)
    assert has("A").debt == 2 * 400_616_000 - 800_700_000 == 532_000
    broker, system = Broker.objects.get(code="001"), System("001")
    for delivery, debt in ((fresh(coin), 0), (fresh(bar), 532_000)):
        run = delivery.final_run
        assert letter(run, client__code="A").content["account"]["debt"] == debt
        assert letter(run, client=None, broker=broker).content["sums"]["debt"] == debt
        assert broker_results.sums(delivery, broker)["debt"] == debt
        assert system.read(f"expiries/{delivery.expiry.code}/results")["items"][0]["debt"] == debt


def test_an_option_on_a_future_has_a_workbook_for_the_banks_alone(options, play, client, operator, english):
    play(2)
    client.force_login(operator)
    page = client.get(delivery_of("lotus-future-option").get_absolute_url()).text
    assert [f"for the {whom}" in page for whom in ("banks", "depository", "warehouses")] == [
        True,
        False,
        False,
    ]
