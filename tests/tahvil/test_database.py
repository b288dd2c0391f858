from datetime import UTC, datetime

import pytest
from django.contrib.auth.models import User

from settlement.models import Balance
from tahvil.database import Among, insert_rows, select_rows, update_rows

NAMES = ("client", "asset", "amount", "debt", "blocked", "physical", "stated", "storage_fee")
AWKWARD = ['say "x"', "a\\b", "a,b", "{a}", "NULL", "null", "", " a ", "a\nb", "%s", "o'clock", "کد۱", "007"]


def store(clients, asset="IRR"):
    rows = [(client, asset, place, 0, 0, 0, 0, 0, "") for place, client in enumerate(clients)]
    insert_rows(Balance, (*NAMES, "supervising_broker"), iter(rows))


def found(*conditions):
    return list(Balance.objects.filter(*conditions).order_by("id").values_list("client", flat=True))


@pytest.mark.parametrize("count", [0, 1, 20, 47])
def test_rows_go_in_whole_and_in_their_order(db, count):
    clients = [f"c{99 - place}" for place in range(count)]
    store(clients)
    assert list(Balance.objects.order_by("id").values_list("amount", "client")) == list(enumerate(clients))


def test_among_finds_each_text_as_it_is_spelt(db):
    store([*AWKWARD, "7", "a"])
    assert [found(Among("client", [text])) for text in AWKWARD] == [[text] for text in AWKWARD]
    assert found(Among("client", set(AWKWARD))) == AWKWARD


def test_among_takes_any_number_of_values(db):
    store(["a", "b", "c"])
    assert found(Among("client", [*map(str, range(70_000)), "b"])) == ["b"]
    assert found(Among("client", [])) == []
    assert found(Among("client", []) | Among("amount", [0, 2])) == ["a", "c"]


@pytest.mark.parametrize("clients", [["a", "NULL", "a,b", ""], AWKWARD])
def test_an_update_changes_only_the_rows_whose_keys_all_match(db, clients):
    store([*clients, "other"])
    store(clients, "gold")
    rows = [(client, "IRR", 2**63 - 1 - place, client) for place, client in enumerate(clients)]
    update_rows(Balance, ("client", "asset"), ("amount", "supervising_broker"), rows)
    assert list(Balance.objects.order_by("id").values_list(*NAMES[:3], "supervising_broker")) == [
        *rows,
        ("other", "IRR", len(clients), ""),
        *((client, "gold", place, "") for place, client in enumerate(clients)),
    ]


@pytest.mark.parametrize("microsecond", [0, 120])
def test_a_time_is_selected_as_it_was_stored(db, microsecond):
    when = datetime(2023, 12, 5, 20, 45, 1, microsecond, UTC)
    User.objects.create(username="a", date_joined=when)
    assert list(select_rows(User.objects.filter(username="a"), ["username", "date_joined"])) == [("a", when)]
