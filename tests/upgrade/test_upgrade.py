"""A home that the first release filled opens whole, and goes on clearing."""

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

FORMAT_1 = "a5e0de3"
HERE = Path(__file__).parent


def script(name):
    return f"import runpy; runpy.run_path({str(HERE / name)!r})"


@pytest.mark.slow
def test_a_home_of_format_1_upgrades_with_an_expiry_between_its_notices_and_its_finality(tmp_path):
    archive = subprocess.run(["git", "archive", FORMAT_1], cwd=ROOT, capture_output=True, check=True).stdout
    (old := tmp_path / "old").mkdir()
    subprocess.run(["tar", "-x", "-C", old], input=archive, check=True)
    with Installation(tmp_path / "home") as home:
        for command in (["init"], ["shell", "--command", script("fill.py")]):
            subprocess.run(
                [sys.executable, "manage.py", *command], cwd=old, env=os.environ | home.env, check=True
            )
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
