"""Each worked case, to the rial, by both roads."""

import io
import json

import pytest
from django.core.management import call_command

from settlement.audit import checks
from settlement.demo.walk import EXAMPLES
from settlement.models import FileQuestion
from tests.settlement.support import CASES, comparable, expected


@pytest.mark.parametrize("case", CASES)
def test_rehearse(catalogue, case):
    printed = io.StringIO()
    call_command("rehearse", EXAMPLES / case, "--json", stdout=printed)
    assert comparable(json.loads(printed.getvalue())) == expected(case)


@pytest.mark.parametrize("case", CASES)
def test_through_the_database(walk, case):
    run = walk(case).to_the_end().delivery.final_run
    results = list(run.results.all())
    stored = {
        "reference_price": run.reference_price,
        "matches": list(run.matches.values("symbol", "long", "short", "quantity", "outcome")),
        "rejected": [
            {"client": one.client, "symbol": one.symbol, "reason": one.reason}
            for result in results
            for one in result.account.rejections
        ],
        "clients": {
            r.client: {"cash": r.cash, "asset": r.asset, "physical": r.physical} for r in results if r.due
        },
        "fees": run.totals["fees"],
    }
    assert comparable(stored) == expected(case)
    assert [str(fault) for check in checks.CHECKS.values() for fault in check()] == []
    assert [question.doubts for question in FileQuestion.objects.all()] == []
