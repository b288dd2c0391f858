import json
import os
import subprocess
import sys
from io import StringIO

import pytest
from django.core.management import call_command

from tests.support import ROOT, refusal


def margin(line):
    out = StringIO()
    call_command("margin", *line.split(), "--json", stdout=out, stderr=StringIO())
    return tuple(json.loads(out.getvalue()).values())


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        # The exchange's published figures.
        (
            "GBBA03C460 --date 1403/10/25 --close 2999999 --underlying 7067104",
            (1_420_000, 4_413_420, 3_089_394),
        ),
        ("GBBA03P460 --date 1403/10/25 --close 100 --underlying 7067104", (470_000, 470_000, 329_000)),
        # The earlier spec: a wider step, and required may be below initial.
        ("GBBA03P460 --date 1403/09/30 --close 100 --underlying 7067104", (500_000, 460_100, 322_070)),
        # An exact multiple steps up; the amount in the money replaces a lower close.
        ("GBAZ02C280 --date 1402/08/01 --close 5 --underlying 3000000", (650_000, 800_000, 560_000)),
        # 20% of the price less 100,000 out of the money; the minimum, 350,003.5, rounds up.
        ("gbaz02c310 --date ۱۴۰۲/۰۸/۰۱ --close ۵ --underlying 3,000,000", (550_000, 500_005, 350_004)),
        (
            "GCAB02P29000 --date 1402/08/01 --close 9000000 --underlying 289000000",
            (57_900_000, 66_800_000, 46_760_000),
        ),
        ("COPBA00 --date 1400/10/01 --close 2300000", (36_000_000, 36_000_000, 25_200_000)),
        # The mean, 2,299,999.5, is not rounded into the next bracket.
        ("COPBA00 --date 1400/10/01 --close 2300000 --close 2299999", (34_500_000, 34_500_000, 24_150_000)),
    ],
)
def test_margins(catalogue, line, expected):
    assert margin(line) == expected


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("GBAZ02C280 --date 1402/08/01 --close 5", "needs the underlying's price"),
        ("GBAZ02C280 --date 1402/08/01 --close 5 --close 6 --underlying 9", "has one close"),
        ("GBAZ02C280 --date 1402/07/17 --close 5 --underlying 9", "No spec of gold-bar-option"),
        ("GBBA03 --date 1403/08/01 --close 5", "No product has symbols like GBBA03"),
        ("copper --date 1403/08/01 --close 5", "is not a symbol"),
        ("COPBA00 --date 1400/13/01 --close 5", "--date: "),
        ("COPBA00 --date 1400/10/01 --close 1.5", "--close: "),
        ("COPBA00 --date 1400/10/01 --close 0", "more than zero"),
    ],
)
def test_bad_input_names_its_cause(catalogue, line, cause):
    assert cause in refusal(margin, line)


def test_it_shows_its_working_before_init_and_stores_nothing(tmp_path):
    own = ("DATABASE_URL", "DJANGO_SETTINGS_MODULE")
    environment = {name: value for name, value in os.environ.items() if name not in own}
    line = "manage.py margin GBBA03C460 --date 1403/10/25 --close 2999999 --underlying 7067104"
    done = subprocess.run(
        [sys.executable, *line.split()],
        cwd=ROOT,
        env=environment | {"TAHVIL_HOME": str(tmp_path)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert "is 1,413,420.8" in done.stdout
    assert "4,413,420 rials" in done.stdout
    assert not list(tmp_path.rglob("*.sqlite3"))
