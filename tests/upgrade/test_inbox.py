"""A day that the last release held in its inbox closes on what its folder holds after the upgrade."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.settlement.clock.support import CASES, FIRST, SMALL, base_figures
from tests.support import ROOT
from tests.tahvil.installation import Installation

RELEASE = "f78014c"
BEGIN = f"""
from pathlib import Path
from django.contrib.auth.models import User
from settlement.files.market import open_market
from settlement.replay.player import Player
from tahvil.jobs import foreground
user = User.objects.create_user("someone", is_staff=True)
Player(open_market(Path({str(SMALL)!r})), user, user, foreground.finish).begin()
"""
REPORT = """
import json
from settlement.models import RequestRow
from settlement.replay import report
balances = {code: own["balance"] for code, own in report.day_figures()["clients"].items()}
print(json.dumps([balances, sorted(RequestRow.objects.values_list("client", flat=True))]))
"""


@pytest.mark.slow
def test_a_held_day_and_its_requests_go_on_after_an_upgrade(tmp_path):
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
    (old := tmp_path / "old").mkdir()
    subprocess.run(["tar", "-x", "-C", old], input=archive, check=True)
    with Installation(tmp_path / "home") as home:

        def released(*command):
            subprocess.run(
                [sys.executable, "manage.py", *command], cwd=old, env=os.environ | home.env, check=True
            )

        released("init")
        released("shell", "--command", BEGIN)
        folder = shutil.copytree(SMALL / FIRST, tmp_path / "home/inbox" / FIRST)
        shutil.copytree(CASES / "deleted-file-still-counts" / FIRST, folder, dirs_exist_ok=True)
        requests = "client,symbol,quantity,submitted_at\nA,GBME03C400,20,1403/07/01 14:00\n"
        (folder / "requests.csv").write_text(requests)
        (folder / "ready").touch()
        released("tick")
        (folder / "cash.csv").touch()  # so that one path has two rows
        released("tick")
        (folder / "trades-test.csv").unlink()
        shutil.copy(SMALL / FIRST / "prices.csv", folder)
        (folder / "requests.csv").write_text(f"{requests}B,GBME03C400,5,\n")
        home.run("init")
        assert "1403/07/01" in home.run("tick")
        balances, asked = json.loads(home.python(REPORT))
    assert balances == {code: own["balance"] for code, own in base_figures(FIRST).items() if code != "prices"}
    assert asked == ["A", "B"]
