"""A client's page and messages follow the book between closes, and every product."""

from django.contrib.auth.models import User

from contracts.models import SpecVersion
from settlement.book import corrections, debts, transfers
from settlement.demo.contacts import open_to_clients
from settlement.expiry import steps
from settlement.files.market import open_market
from settlement.models import Client
from settlement.replay.player import Player
from tahvil.outbox.models import Outgoing
from tests.settlement.book.conftest import folder, house, options  # noqa: F401
from tests.settlement.book.support import BAR_CALL, COPPER, GOLD, delivery_of, fresh, has
from tests.settlement.book.support import OPTION_ON_FUTURE as CALL
from tests.settlement.portal.support import play, texts
from tests.settlement.support import broker_user, client_user, clock
from tests.settlement.views.desk.support import signed_in, words
from tests.support import drain

RICH = [(code, 10**10) for code in "ABCDW"]


def desk_user(code):
    return User.objects.filter(desk__broker__code=code).first() or broker_user(code)


def page_of(code):
    """What the client reads, which its broker's view of it must agree with."""
    client = Client.objects.get(code=code)
    own = words(signed_in(client_user(code)).get("/me/"))
    desk = words(signed_in(desk_user(client.broker.code)).get(f"/desk/clients/{client.pk}/"))
    assert all(f"Balance, in rials {has(code).balance:,} " in page.replace("−", "-") for page in (own, desk))
    return own


def test_a_correction_is_told_and_shows_before_the_next_close(house):  # noqa: F811
    house.list(BAR_CALL, 9)
    house.day(1, (BAR_CALL, 400_000, 10, "A", "W"), cash=RICH)
    house.approve(corrections.propose("1", house.operator, "wrong buyer", buyer="B", quantity=6))
    told = Outgoing.objects.on_the_site().filter(kind="correction")
    assert {row.client: row.facts["cash"] for row in told} == {
        "A": 4_004_800,
        "B": -2_402_880,
        "W": -1_598_080,
    }
    assert "۲٬۴۰۲٬۸۸۰ ریال می‌پردازید" in told.get(client="B").text
    page = page_of("A")
    assert "Balance, in rials 10,000,000,000" in page
    assert "What expires next" not in page
    assert f"6 contracts of {BAR_CALL} , worth 2,400,000 rials, lapse" in page_of("B")


def test_a_deposit_that_is_not_cleared_yet_is_shown_and_ends_the_call(house):  # noqa: F811
    house.list(BAR_CALL, 9)
    house.day(1, (BAR_CALL, 400_000, 10, "A", "W"), cash=[("A", 10**10)])
    assert "or close enough positions" in page_of("W")
    assert "موقعیت ببندید" in texts("margin_call", "site", client="W")[0]
    assert "lacking now" not in page_of("W")
    house.load(2, cash=[("W", 5_000_000)])
    assert "Pay in 7,800,000 rials" in (page := page_of("W"))
    assert "The call of 1403/07/01 was for 8,804,800 rials" in page
    house.load(2, cash=[("W", 90_000_000)])
    page = page_of("W")
    assert "Live balance 90,000,000" in page
    assert "or close enough positions" not in page
    assert len(texts("call_ended", "site", client="W")) == 1


def test_a_debtor_with_no_position_is_not_told_to_close_one(operator, approver, english):
    play(operator, approver, 3)
    assert texts("margin_call", client="B")[0].splitlines()[0].endswith("۲۲٬۲۰۰ ریال واریز کنید.")
    page = page_of("B")
    assert "Your balance is below zero. Pay in 22,200 rials" in page
    assert "Owed to the broker 22,200" in page
    desk = desk_user("001")
    debts.record_repayment(desk.desk.broker, desk, "B", 22_200)
    assert "Owed to the broker" not in page_of("B")


def test_a_result_that_is_reversed_and_made_again_is_told_each_time(house):  # noqa: F811
    delivery = house.list(BAR_CALL, 1)
    house.day(1, (BAR_CALL, 400_000, 10, "A", "W"), cash=RICH, holdings=[("W", GOLD, 10)])
    house.ask(delivery, ("A", BAR_CALL, 10))
    before = has("A").balance
    house.notices(delivery)
    assert "Reserved for expiries 40,000,000" in page_of("A")
    house.day(2)
    for _ in range(2):
        house.finish(delivery)
        assert f"Balance, in rials {before:,}" not in page_of("A")
        house.reverse(fresh(delivery))
        assert f"Balance, in rials {before:,}" not in page_of("A")  # it stands until the new result
        house.notices(delivery)
        drain()
    counts = [len(texts(kind, "site", client="A")) for kind in ("notice", "receipt", "reversal")]
    assert counts == [3, 2, 2]


def test_a_client_hears_of_its_transfers_and_takes_its_call_along(house):  # noqa: F811
    house.list(COPPER, 9)
    house.day(1, (COPPER, 6_000_000, 10, "A", "W"), cash=[("A", 10**7), ("W", 10**10)])
    Client.objects.filter(code__in="AB").update(national_id="0012345679")
    open_to_clients()
    old, new = broker_user("001"), broker_user("002")
    transfers.approve(transfers.ask(old.desk.broker, old, "A", "B", COPPER, 4), house.operator)
    assert f"۴ قرارداد {COPPER} از حساب A به حساب B" in texts("lots_moved", client="A")[0]
    moved = transfers.ask_to_move(old.desk.broker, old, "A", "002")
    assert "در انتظار پاسخ شما" in texts("transfer", "site", broker="002")[-1]
    assert "در انتظار کارگزار دیگر" in texts("transfer", "site", broker="001")[-1]
    transfers.agree(moved, new.desk.broker, new)
    assert texts("broker_changed") == []
    transfers.approve(moved, house.operator)
    assert new.desk.broker.name in texts("broker_changed", client="A")[0]
    letter = moved.source.calls.get().letter.get_absolute_url()
    assert letter in signed_in(client_user("A")).get("/me/").text
    for address in (f"/desk/clients/{moved.source_id}/", "/desk/calls/"):
        page = signed_in(new).get(address)
        assert "Margin call" in words(page)
        assert letter not in page.text  # it is filed with the old broker


def test_a_holder_is_told_that_exercise_is_automatic_and_can_decline_it(house):  # noqa: F811
    SpecVersion.objects.update(exercise="automatic", exercise_threshold=50_000)
    delivery = house.list(BAR_CALL, 2)
    house.day(1, (BAR_CALL, 400_000, 10, "A", "W"), cash=RICH)
    open_to_clients()
    with clock("1403/07/02 10:00"):
        page = page_of("A")
        assert "at least 50,000 rials in the money, all are exercised" in page
        assert "No request" not in page
        browser, address = signed_in(client_user("A")), f"/me/expiries/{delivery.expiry.code}/"
        asked = {"symbol": BAR_CALL, "quantity": 0}
        assert "If you decline exercise 10 contracts lapse" in words(browser.get(address, asked))
        browser.post(address, asked)
        assert "You have declined exercise" in page_of("A")


def test_an_option_on_a_future_is_tried_in_futures_contracts_and_rials(options, operator, approver, english):  # noqa: F811
    player = Player(open_market(options.write()), operator, approver, drain)
    player.begin()
    player.play_day(player.market.days[0])
    open_to_clients()
    steps.open_intake(delivery := delivery_of("lotus-future-option"), operator)
    address = f"/me/expiries/{delivery.expiry.code}/"
    with clock("1404/07/02 10:00"):
        page = words(signed_in(client_user("A")).get(address, {"symbol": CALL, "quantity": 2}))
        assert "have about 356,982,000 rials in place" in page_of("B")  # three margins, mark and fees
    for part in (
        "Exercise requests are due",
        "have about 324,000,000 rials in place",
        "You buy 2 futures contracts, and you receive 18,012,000 rials",
    ):
        assert part in page


def test_a_statement_names_no_file_and_a_new_broker_sees_no_earlier_correction(house):  # noqa: F811
    house.list(BAR_CALL, 9)
    house.day(1, (BAR_CALL, 400_000, 10, "A", "W"), cash=RICH)
    house.send(None, "cash", [("A", 5 * 10**9)], name="from-the-desk.csv")
    statement = words(signed_in(client_user("A")).get("/me/statement/"))
    assert "By the reported balance" in statement
    assert "from-the-desk" not in statement
    house.approve(corrections.propose("1", house.operator, "It was for six", quantity=6))
    house.day(2)
    old, new = broker_user("001"), broker_user("002")
    assert corrections.entries_of(old.desk.broker)
    moved = transfers.ask_to_move(old.desk.broker, old, "A", "002")
    transfers.agree(moved, new.desk.broker, new)
    transfers.approve(moved, house.operator)
    assert not corrections.entries_of(new.desk.broker)
