"""A file that a source describes gives the plain file's rows, or stops and names what is new."""

import pytest

from settlement.files import descriptions, readers
from settlement.files.known import Known
from tahvil.persian.dates import format_moment, parse_day
from tahvil.tables.writer import to_xlsx
from tests.settlement.intake.support import TRADES_TOML, sheba
from tests.support import refusal

MELLAT_TOML = """
[[source]]
name = "Mellat"
kind = "cash"
files = "mellat-*.csv"
columns = { iban = "شبا", balance = "مانده", sign = "Ind" }
values.Ind = { CRDT = "+", DBIT = "-" }
"""
TOML = TRADES_TOML + MELLAT_TOML
DEALS, MELLAT = descriptions.from_toml(TOML.encode())
FILE = """DealNo|Time|ISIN|Px|Qty|Account|BS|Status|Terminal
1|11:00:00|IRK1GB030001|400000|20|A|B|OK|T1
1|11:05:00|IRK1GB030002|500000|15|C|S|OK|T1
1|11:00:00|IRK1GB030001|400000|20|C|S|OK|T2
2|11:06:00|IRK9|0|x|Z|B|CXL|T2
1|11:05:00|IRK1GB030002|500000|15|B|B|OK|T2
"""
TRADES = [
    ("1", "1403/07/01 11:00", "GBME03C400", 400_000, 20, "A", "C"),
    ("1", "1403/07/01 11:05", "GBAB03C400", 500_000, 15, "B", "C"),
]


def read(source, text, **changes):
    source = descriptions.parse(source.written() | changes)
    shebas = [(sheba(1), "A"), (sheba(2), "B"), (sheba(3), "C"), (sheba(3), "D")]
    known = Known(
        dict.fromkeys("ABCD", "001"), source=source, day=parse_day("1403/07/01"), registered=lambda _: shebas
    )
    return readers.read(source.kind, text if isinstance(text, bytes) else text.encode(), "file", known).rows()


def trades(text, **changes):
    return [(row[0], format_moment(row[1])[:16], *row[2:]) for row in read(DEALS, text, **changes)]


@pytest.mark.parametrize(
    "saved",
    [
        FILE,
        "Daily deals\n\n" + FILE.replace("|", ";").replace("DealNo", " dealno "),
        FILE.replace(":", ""),
        FILE.encode("utf-16"),
        to_xlsx({"deals": [line.split("|") for line in FILE.splitlines()]}),
        "\n".join(line.rpartition("|")[0] for line in FILE.splitlines()),
    ],
    ids=["plain", "title", "compact times", "utf-16", "workbook", "no ignored column"],
)
def test_the_two_sides_of_each_trade_are_paired_by_symbol_and_number(saved):
    assert trades(saved) == TRADES


def test_a_day_with_no_trades_has_only_its_headings():
    assert trades(FILE.splitlines()[0]) == []


def test_a_date_and_its_time_may_be_in_two_columns():
    dated = "".join(f"{line}|{'Day' if line[0] == 'D' else 14030702}\n" for line in FILE.splitlines())
    columns = DEALS.written()["columns"] | {"traded_at": ["Day", "Time"]}
    assert [row[1] for row in trades(dated, columns=columns)] == ["1403/07/02 11:00", "1403/07/02 11:05"]
    assert trades(dated.splitlines()[0], columns=columns) == []


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Terminal", "Venue", "row 1: The column “Venue” is new"),
        ("Status", "State", "The column “Status” is missing"),
        ("Terminal", "Px", "appears twice"),
        ("|Terminal", "|", "under no heading"),
        ("20|A|B|OK", "20|A|B|AMD", "row 2, column Status: The value “AMD” is new"),
        ("20|A|B|OK", "20|A|B|", "This cell is empty, and the source does not say"),
        ("20|A|B", "20|A|buy", "row 2, column side (BS): The value “buy” is new"),
        ("IRK1GB030002", "GBAB03C400", "The value “GBAB03C400” is new"),
        (
            "20|C|S|OK",
            "20|C|B|OK",
            "Trade 1 of GBME03C400 needs one row for its buyer and one for its seller",
        ),
        ("20|C|S|OK", "20|C|S|CXL", "needs one row for its buyer"),
        ("20|C|S", "19|C|S", "row 4, column quantity (Qty): This differs from the trade's other side"),
        ("20|C|S", "20|Z|S", "row 4, column client (Account): Client “Z” is not known"),
        ("2|11:06:00|IRK9", "1|11:06:00|IRK1GB030001", "Trade 1 counts on one row, and is skipped on a row"),
    ],
)
def test_what_the_source_does_not_name_stops_the_file(old, new, cause):
    assert cause in refusal(trades, FILE.replace(old, new))


def bank(*rows):
    return "شبا,مانده,Ind\n" + "".join(f"{sheba(number)},{rest}\n" for number, rest in rows)


def test_a_sheba_stands_for_its_client_and_a_column_gives_the_sign():
    rows = read(MELLAT, bank((1, "500,CRDT"), (2, "70,DBIT"), (9, "0,CRDT")), units={"balance": 10})
    assert [row[:2] for row in rows] == [("A", 5000), ("B", -700)]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ((3, "0,CRDT"), "belongs to more than one client: C · D"),
        ((9, "5,CRDT"), "No client has"),
        ((2, "-5,DBIT"), "has a minus, though its sign is in another column"),
        ((1, "5,CRDT"), "“A” is already on row 2"),
    ],
)
def test_a_balance_that_fits_no_one_client_stops_the_file(row, cause):
    assert cause in refusal(read, MELLAT, bank((1, "500,CRDT"), row))


def test_sources_are_the_same_after_an_export_and_an_import():
    assert descriptions.from_toml(descriptions.to_toml([DEALS, MELLAT]).encode()) == [DEALS, MELLAT]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('kind = "cash"', 'kind = "money"', "source 2, kind: This is not one of"),
        ("ignore", "ignored", "source 1, ignored: This is not one of"),
        ('side = "BS"', "", "Say which column holds “خرید یا فروش” (side)"),
        ('side = "BS"', 'side = "BS"\nbuyer = "X"', "Name either the buyer and the seller"),
        ('price = "Px"', 'cost = "Px"', "“cost” is not one of"),
        ('price = "Px"', 'price = "Qty"', "“Qty” is listed twice"),
        ("values.BS", "values.Side", "Values are given for “Side”, which is not read"),
        ('skip = ["CXL"]', 'skip = ["OK"]', "“OK” is listed twice"),
        ("skip =", "drop =", "under keep and skip"),
        ("DEAL_*.txt", "*", "such as DEAL_*.txt"),
        ('{ iban = "شبا"', '{ client = "کد", iban = "شبا"', "Only one column can say whose a row is"),
        ('"Mellat"', '"trading system"', "“trading system” is listed twice"),
        ('values.Ind = { CRDT = "+", DBIT = "-" }', "units.balance = 0", "cannot be in that unit"),
        ('values.Ind = { CRDT = "+", DBIT = "-" }', "values = 3", "Write a table here"),
        (TOML, "", "each under [[source]]"),
        ("[[source]]", "[[sources]]", "each under [[source]]"),
    ],
)
def test_a_wrong_description_is_refused_with_its_cause(old, new, cause):
    assert cause in refusal(descriptions.from_toml, TOML.replace(old, new).encode())


def test_a_name_fits_one_source_whatever_its_case_and_digits():
    assert descriptions.pattern_of("DEAL_1403-07-01_2.txt") == "DEAL_*.txt"
    assert descriptions.matching([DEALS, MELLAT], "deal_۱.TXT") == DEALS
    assert descriptions.matching([DEALS, MELLAT], "trades.csv") is None
    other = descriptions.parse(MELLAT.written() | {"name": "Saman", "files": "*-1.csv"})
    assert "Mellat · Saman" in refusal(descriptions.matching, [MELLAT, other], "mellat-1.csv")
