"""However many faults a JSON body has, its answer is short."""

import pytest

from settlement.api.schemas import MOST_REQUESTS
from tests.settlement.views.desk.test_api import AT

GOOD = {"client": "B", "symbol": "GCAB02C28000", "quantity": 2}


def unknown(count):
    return {f"k{number}": 0 for number in range(count)}


@pytest.mark.parametrize(
    ("requests", "why"),
    [
        (lambda: [GOOD | unknown(170_000)], "more than 25,000 keys"),
        (lambda: [GOOD | unknown(30)] * MOST_REQUESTS, "more than 25,000 keys"),
        (lambda: [GOOD | unknown(1)] * MOST_REQUESTS, "not listed: 4,900"),
        (lambda: [{}] * 500_000, "at most 5000 items"),
        (lambda: [GOOD | {"k" * 2_000_000: 0}], "Extra inputs"),
    ],
)
def test_a_body_full_of_faults_gets_a_short_answer(small, system, requests, why):
    answer = system.post(f"{AT}/requests", {"requests": requests()}, content_type="application/json")
    assert (answer.status_code, len(answer.content) < 50_000) == (422, True)
    assert why in answer.json()["problems"][-1]["message"]
    assert not small.delivery.requests.exists()
