"""A home that an earlier release filled opens whole, and goes on clearing."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from settlement.demo import trading
from tests.settlement.support import expected
from tests.support import ROOT
from tests.tahvil.installation import Installation

FORMAT_1, FORMAT_2 = "a5e0de3", "f78014c"
HERE = Path(__file__).parent


def script(name):
    return f"import runpy; runpy.run_path({str(HERE / name)!r})"


def filled_by(release, name, home, old):
    """Let a release's own code, unpacked in `old`, run a script in the home. Returns what it printed."""
    archive = subprocess.run(["git", "archive", release], cwd=ROOT, capture_output=True, check=True).stdout
    old.mkdir()
    subprocess.run(["tar", "-x", "-C", old], input=archive, check=True)
    manage, options = [sys.executable, "manage.py"], {"cwd": old, "env": os.environ | home.env, "check": True}
    subprocess.run([*manage, "init"], **options)
    return subprocess.run(
        [*manage, "shell", "--command", script(name)], stdout=subprocess.PIPE, **options
    ).stdout


@pytest.mark.slow
def test_a_home_of_format_1_upgrades_with_an_expiry_between_its_notices_and_its_finality(tmp_path):
    with Installation(tmp_path / "home") as home:
        filled_by(FORMAT_1, "fill.py", home, tmp_path / "old")
        home.run("init")
        assert "wrong" not in home.run("audit")
        said = json.loads(home.python(script("go_on.py")))
        assert "wrong" not in home.run("audit")
        ever = ("--from", "1400/01/01", "--to", "1479/12/29", "--totals")
        assert json.loads(home.run("report", "bulletin", *ever))["volume"] > 0
        assert json.loads(home.run("report", "fees", *ever))["trading"] > 0
    opened, later = said["opened"], said["later"]
    assert (said["on"], said["calls"]) == ([], [trading.CALLED, trading.CALLED_TOO])
    # Its past expiry: the bank's last figure, and the last day and the delivery, both posted after it.
    assert {code: opened[code][0] for code in said["copper"]} == said["copper"]
    # The proposal that was pending: its reservations bind, and then it is posted.
    assert (opened["A"][2], later["A"][2]) == (540_000_000, 0)
    changes = expected("coin-small")["clients"]
    assert {code: later[code][0] - opened[code][0] for code in changes} == {
        code: own["cash"] for code, own in changes.items()
    }
    assert later["B"][:2] == [-809_200, 809_200]
    # The day that was open: its file, its trade and the block that was asked for.
    assert later[trading.HOLDER][0] == 5_000_000 - 600_720
    assert (said["covered"][trading.CALLED], said["covered"][trading.COVERED]) == (2, 20)


@pytest.mark.slow
@pytest.mark.sqlite
def test_a_home_of_format_2_upgrades_with_failed_and_held_lines_a_reopened_day_and_a_reversal(tmp_path):
    with Installation(tmp_path / "home") as home:
        batches = int(filled_by(FORMAT_2, "fill_2.py", home, tmp_path / "old").split()[-1])
        home.run("init")
        assert "wrong" not in home.run("audit")
        said = json.loads(home.python(script("go_on_2.py")))
        assert "wrong" not in home.run("audit")
    assert (said["batches"], said["owed"]) == (batches, [["transfer", "client", "W", "A", "CD1GOB0001", -10]])
    assert (said["debt"], said["copper"]) == ([["D", "002", 1_080_000]], 3)
    assert (said["outcomes"], said["left"], said["house"]) == ({"delivered": 10}, [], 0)
    assert said["paid"] == [-4_004_800, -40_061_600]
    assert said["transfers"] == {"B": [-10], "C": [-10, -10], "W": [-10]}  # format 2 took C's back
