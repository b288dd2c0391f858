"""The benchmark runs, on the market that it claims. No figure is judged here."""

import os
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import psycopg
import pytest

from settlement.benchmark.market import Market
from settlement.expiry.rehearsal import rehearse
from tests.faults.traps import needs_servers
from tests.tahvil.installation import Installation

MARKET = Market(2_000, 300, 12)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_seed_gives_one_market(tmp_path):
    one, again = (contents(MARKET.write(tmp_path / name)) for name in ("one", "again"))
    assert one == again != contents(replace(MARKET, seed=1).write(tmp_path))


def test_the_market_has_its_stated_size_and_every_outcome(catalogue, tmp_path):
    done = rehearse(MARKET.write(tmp_path))
    clients = done.inputs.clients
    assert (len(done.inputs.lots), len(clients), len({one.broker for one in clients})) == (2_000, 300, 12)
    assert len({match.outcome for match in done.result.matches}) == 4
    assert any(stake.second_day for account in done.result.accounts for stake in account.stakes)

    heavy = rehearse(replace(MARKET, contracts=1000).write(tmp_path))
    assert heavy.inputs.lots == [lot._replace(quantity=lot.quantity * 1000) for lot in done.inputs.lots]


def test_without_its_servers_it_says_what_it_needs(tmp_path):
    with Installation(tmp_path / "home") as site:
        assert "needs DATABASE_URL" in site.refusal("benchmark")


@pytest.fixture
def scratch():
    """Not under tmp_path: Chromium puts a socket here, and a socket's path has a limit."""
    with TemporaryDirectory() as folder:
        yield Path(folder)


@needs_servers
@pytest.mark.workers
@pytest.mark.first
def test_every_stage_runs_and_leaves_the_installation_alone(tmp_path, scratch):
    env = {
        "REDIS_URL": os.environ["REDIS_URL"],
        "TAHVIL_STORE": str(tmp_path / "store"),
        "TMPDIR": str(scratch),
    }
    with Installation(tmp_path / "home", **env) as site:
        table, setting = site.run("benchmark", "--quick").split("\n\n")
        with psycopg.connect(site.env["DATABASE_URL"]) as database:
            assert not database.execute("SELECT FROM pg_tables WHERE schemaname = 'public'").fetchall()
    assert list(tmp_path.iterdir()) == []
    assert not list(scratch.glob("tahvil*"))

    rows = [line.strip("|").split("|") for line in table.splitlines()[2:]]
    assert {len(row) for row in rows} == {7}
    assert len(rows) == 45
    assert all(row[5].strip() in ("yes", "**no**") for row in rows if row[4].strip())
    assert "PostgreSQL" in setting
