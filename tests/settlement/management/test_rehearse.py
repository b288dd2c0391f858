"""The command, as an operator runs it."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from contracts.models import SpecVersion
from settlement.demo.walk import EXAMPLES
from settlement.expiry.rehearsal import rehearse
from settlement.rules.expiry.records import summary
from tests.settlement.support import comparable, expected
from tests.support import ROOT, pdf_text, refusal


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(EXAMPLES / "coin-small", tmp_path / "expiry")


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), "utf-8")


def command(tmp_path, *arguments):
    env = {
        name: value
        for name, value in os.environ.items()
        if name not in ("DATABASE_URL", "DJANGO_SETTINGS_MODULE")
    }
    env["TAHVIL_HOME"] = str(tmp_path / "home")
    return subprocess.run(
        [sys.executable, ROOT / "manage.py", "rehearse", *arguments], env=env, capture_output=True, text=True
    )


def test_it_needs_no_installation_stores_nothing_and_writes_specimens(folder, tmp_path):
    done = command(tmp_path, folder, "--json", "--documents", tmp_path / "out")
    assert comparable(json.loads(done.stdout)) == expected("coin-small")
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "home").exists()
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        f"{kind}-{client}.pdf" for kind in ("notice", "receipt") for client in "ABCDE"
    }
    assert "260,000,000" in pdf_text((tmp_path / "out/notice-B.pdf").read_bytes())
    assert "560,809,200" in pdf_text((tmp_path / "out/receipt-B.pdf").read_bytes())


def test_every_problem_of_every_file_is_listed_with_its_place(folder, tmp_path):
    edit(folder / "positions.csv", "long,3,", "long,2.5,")
    edit(folder / "positions.csv", "1402/07/03", "1402/07/31")
    edit(folder / "cash.csv", "E,", "Z,")
    done = command(tmp_path, folder, "--json")
    assert (done.returncode, done.stdout) == (1, "")
    assert [line.partition(":")[0] for line in done.stderr.splitlines()] == [
        "positions.csv, row 4, column quantity",
        "positions.csv, row 6, column opened_at",
        "cash.csv, row 4, column client",
    ]


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        (
            "positions.csv",
            "short,2,",
            "short,1,",
            "GCAB02C27000 does not balance: 2 long and 1 short, a gap of 1.",
        ),
        (
            "positions.csv",
            "002,D,GCAB02C28000",
            "002,C,GCAB02P30000",
            "row 9, column side: Client C is both long and short",
        ),
        ("positions.csv", "001,A", "002,A", "row 2, column broker: Client A belongs to broker 001."),
        ("positions.csv", "B,GCAB02C30000", "B,GCDY02C30000", "are of different months"),
        ("requests.csv", "A,GCAB02C27000", "A,GBAB02C280", "GBAB02C280 is not a symbol of coin-option."),
        ("prices.csv", "سکه0211پ02", "طلا", "There is no price for سکه0211پ02."),
        ("holdings.csv", "C,سکه0211پ02", "C,سكه ۰۳۱۲ پ ۰۱", "is already on row 2"),
        ("expiry.toml", "coin-option", "tin-option", "There is no product “tin-option”."),
        ("expiry.toml", "1402/08/21", "1399/08/21", "No spec of coin-option is in force on 1399/08/21."),
        ("expiry.toml", "1402/08/21", "1402/12/30", "expiry.toml, last_trading_day"),
        ("expiry.toml", "deliverables", "referense_price = 5\ndeliverables", "referense_price"),
        ("expiry.toml", "product =", "product", "This is not TOML"),
    ],
)
def test_bad_input_is_refused_with_its_cause(catalogue, folder, file, old, new, cause):
    edit(folder / file, old, new)
    assert cause in refusal(rehearse, folder)


def test_a_missing_or_doubled_file_is_refused(catalogue, folder):
    (folder / "cash.csv").unlink()
    assert refusal(rehearse, folder) == "cash: The folder has no such file."
    shutil.copy(folder / "positions.csv", folder / "positions.xlsx")
    assert "Both positions.csv and positions.xlsx" in refusal(rehearse, folder)


def test_an_entered_price_stands_in_for_the_prices_file(catalogue, folder):
    (folder / "prices.csv").unlink()
    edit(folder / "expiry.toml", "deliverables", "reference_price = 289000000\n# deliverables")
    assert comparable(summary(rehearse(folder).result)) == expected("coin-small")


def test_a_request_with_no_time_is_in_time(catalogue, folder):
    edit(folder / "requests.csv", "3,1402/08/21 15:15:01", "1,")
    assert [match.quantity for match in rehearse(folder).result.matches if match.long == "B"] == [1]


def test_it_settles_by_the_figures_that_staff_keep(catalogue, folder):
    SpecVersion.objects.update(delivery_fee_exchange="0.002")
    assert rehearse(folder).result.fees.exchange == 2 * expected("coin-small")["fees"]["exchange"]


def test_a_misnamed_file_and_an_unlikely_day_get_a_note(catalogue, folder):
    (folder / "cash-2.csv").rename(folder / "cash2.csv")
    edit(folder / "expiry.toml", "1402/08/21", "1403/08/25")
    assert list(map(str, rehearse(folder).notes))[-3:] == [
        "cash2.csv: This file is not read, because no kind of file has its name.",
        "expiry.toml: 1403/08/25 is a Friday.",
        "expiry.toml: 1403/08/25 is far from the month of GCAB02C27000.",
    ]
