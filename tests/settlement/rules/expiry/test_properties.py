"""Seeded markets: the engine agrees with the naive model, and the invariants hold."""

import json
from collections import Counter
from dataclasses import replace
from pathlib import Path
from random import Random

import pytest

from settlement.rules.expiry import records
from settlement.rules.expiry import settle as expiry
from settlement.rules.expiry.reasons import Reasons
from settlement.rules.expiry.settle import settle
from settlement.rules.values import InvariantBroken
from tahvil.hashing import canonical, digest
from tests.settlement.rules.expiry.markets import market
from tests.settlement.rules.expiry.naive import Naive
from tests.settlement.support import comparable

SEEDS = range(600)


@pytest.fixture(scope="module")
def settled():
    return [(seed, inputs, settle(inputs)) for seed in SEEDS for inputs in [market(seed)]]


def test_the_markets_reach_every_kind_of_outcome(settled):
    seen = Counter()
    for _, inputs, result in settled:
        stakes = [stake for account in result.accounts for stake in account.stakes]
        seen.update({(inputs.terms.future, match.outcome) for match in result.matches})
        seen.update({rejection.reason for rejection in result.rejected})
        seen["made good"] += any(stake.second_day for stake in stakes)
        seen["lost cover"] += any(stake.kept < stake.first_day for stake in stakes)
        seen["physical"] += any(transfer.physical for transfer in result.transfers)
        seen["pooled"] += any(
            t.certificates % inputs.terms.certificates_per_contract for t in result.transfers
        )
    assert len(seen) == 15
    assert min(seen.values()) >= 10, seen


def test_the_engine_agrees_with_a_model_that_walks_contract_by_contract(settled):
    for seed, inputs, result in settled:
        naive = Naive(inputs)
        assert comparable(records.summary(result)) == comparable(naive.settle()), seed
        assert {
            transfer[:3]: transfer.certificates for transfer in result.transfers if transfer.certificates
        } == naive.moved, seed


def test_cash_and_each_asset_sum_to_zero(settled):
    for seed, _, result in settled:
        assert sum(account.cash for account in result.accounts) + sum(result.fees) == 0, seed
        changes = Counter()
        for move in (move for account in result.accounts for move in account.moves):
            changes[move.asset] += move.certificates
            changes[move.asset, "physical"] += move.physical
        assert not any(changes.values()), seed


def test_the_order_of_rows_changes_nothing(settled):
    for seed, inputs, result in settled[:200]:
        rng = Random(seed)
        names = ("series", "clients", "lots", "requests", "holdings", "cash")
        shuffled = {name: rng.sample(getattr(inputs, name), len(getattr(inputs, name))) for name in names}
        assert settle(replace(inputs, **shuffled)) == result, seed


def test_stored_inputs_and_accounts_read_back_whole(settled):
    for seed, inputs, result in settled[:200]:
        assert records.inputs_to_bytes(inputs) == canonical(records.inputs_to_json(inputs)), seed
        assert (
            settle(records.inputs_from_json(json.loads(canonical(records.inputs_to_json(inputs))))) == result
        ), seed
        assert (
            list(map(records.account_from_json, json.loads(canonical(result.accounts)))) == result.accounts
        ), seed


def test_every_position_has_its_reason(settled):
    for seed, inputs, result in settled[:200]:
        reasons = Reasons(inputs.terms, {one.symbol: one for one in inputs.series}, result.reference_price)
        for account in result.accounts:
            for stake in account.stakes:
                said = " ".join(map(str, reasons.for_stake(account, stake)))
                assert said.endswith("."), seed
                assert stake.uncovered == 0 or "cover" in said, (seed, said)


def test_a_run_that_breaks_an_invariant_gives_no_result(settled, monkeypatch):
    inputs = next(inputs for _, inputs, result in settled if result.transfers)
    honest = expiry.transfer
    monkeypatch.setattr(expiry, "transfer", lambda figures, sold, bought: honest(figures, {}, []))
    with pytest.raises(InvariantBroken, match="moved without its cash"):
        settle(inputs)


def test_a_run_stored_by_the_first_release_replays():
    """Never regenerate this file: `audit` must give every stored run its stored hash."""
    for stored in json.loads((Path(__file__).parent / "stored_runs.json").read_text()):
        assert digest(settle(records.inputs_from_json(stored["inputs"]))) == stored["result_hash"]
