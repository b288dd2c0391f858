"""`audit` reads one snapshot, so postings that are made meanwhile are no fault."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import pytest
from django.db import connection

from settlement.audit import book
from settlement.audit.snapshot import snapshot
from settlement.book import balances
from tests.settlement.book.support import House


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize("in_one_snapshot", [True, False])
def test_a_posting_between_two_of_its_reads_is_no_fault(operator, approver, monkeypatch, in_one_snapshot):
    house, read = House(operator, approver), balances.read
    house.send(None, "cash", [("A", 1_000)])

    def deposit():
        house.send(None, "cash", [("A", 2_000)])
        connection.close()

    def read_and_then_post(*args, **kwargs):
        found = read(*args, **kwargs)
        monkeypatch.undo()
        with ThreadPoolExecutor(1) as elsewhere:
            elsewhere.submit(deposit).result()
        return found

    monkeypatch.setattr(balances, "read", read_and_then_post)
    with snapshot() if in_one_snapshot else nullcontext():
        faults = list(book.balance_faults())
    assert (faults == [], balances.cash()) == (in_one_snapshot, {"A": 2_000})
