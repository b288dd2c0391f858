"""The example market `small`, as a trading system and two banks would send it."""

import csv
import shutil

from settlement.models import Client, Upload
from tahvil.message import Problem
from tests.settlement.clock.support import SMALL


def sheba(number):
    return f"IR{98 - int(f'{number:022}182700') % 97:02}{number:022}"


ISINS = {"GBME03C400": "IRK1GB030001", "GCME03C40000": "IRK1GC030001", "GBAB03C400": "IRK1GB030002"}
SHEBAS = {code: sheba(place) for place, code in enumerate("ABCD", 1)}
BANKS = {"mellat": "AB", "saman": "CD"}
DEAL_HEADINGS = "DealNo|Time|ISIN|Px|Qty|Account|BS|Status|Terminal"
TRADES_TOML = f"""
[[source]]
name = "trading system"
kind = "trades"
files = "DEAL_*.txt"
ignore = ["Terminal"]
values.BS = {{ B = "buy", S = "sell" }}
values.ISIN = {{ {", ".join(f'{isin} = "{symbol}"' for symbol, isin in ISINS.items())} }}
rows.Status = {{ keep = ["OK"], skip = ["CXL"] }}
[source.columns]
trade = "DealNo"
traded_at = "Time"
symbol = "ISIN"
price = "Px"
quantity = "Qty"
client = "Account"
side = "BS"
"""
TOML = TRADES_TOML + "".join(
    f'[[source]]\nname = "{bank}"\nkind = "cash"\nfiles = "{bank}-*.csv"\n'
    'columns = { iban = "شبا", balance = "مانده" }\n'
    for bank in BANKS
)


def _taken(file):
    rows = list(csv.DictReader(file.read_text("utf-8").splitlines())) if file.exists() else []
    file.unlink(missing_ok=True)
    return rows


def as_systems_send(folder):
    """Rewrite one day's trades and cash, with a cancelled trade among them."""
    lines = [DEAL_HEADINGS, "77|11:30:00|IRK1GB030001|400000|9|A|B|CXL|T1"]
    for row in _taken(folder / "trades.csv"):
        deal = [row["trade"], row["traded_at"][-8:], ISINS[row["symbol"]], row["price"], row["quantity"]]
        lines += ["|".join([*deal, row[side], side[0].upper(), "OK", "T1"]) for side in ("buyer", "seller")]
    (folder / "DEAL_1.txt").write_text("\n".join(lines) + "\n")
    cash = _taken(folder / "cash.csv")
    for bank, own in BANKS.items():
        if rows := [f"{SHEBAS[row['client']]},{row['balance']}\n" for row in cash if row["client"] in own]:
            (folder / f"{bank}-1.csv").write_text("شبا,مانده\n" + "".join(rows), "utf-8")
    return folder


def market_of_systems(path):
    shutil.copytree(SMALL, path)
    headings, *rows = (path / "clients.csv").read_text("utf-8").splitlines()
    rows = [f"{row},{SHEBAS[row.split(',')[1]]}" for row in rows]
    (path / "clients.csv").write_text("\n".join([f"{headings},iban", *rows]), "utf-8")
    (path / "sources.toml").write_text(TOML, "utf-8")
    for folder in path.glob("1403-*"):
        as_systems_send(folder)
    return path


def give_shebas():
    for code, iban in SHEBAS.items():
        Client.objects.filter(code=code).update(iban=iban)


def why():
    """All that is said of all the files."""
    said = (one for upload in Upload.objects.all() for one in upload.problems + upload.notes)
    return " ".join(str(Problem.from_json(one)) for one in said)
