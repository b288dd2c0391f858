"""The shipped products against the exchange's published figures, through `margin` and `rehearse`."""

import csv
import json
from io import StringIO

import pytest
from django.core.management import call_command

from contracts import symbols
from contracts.models import AdditionalMargin, Expiry, Product, SpecVersion
from settlement.day.calculator import calculate
from settlement.expiry import letters, rehearsal
from settlement.expiry.spec_terms import Setting
from settlement.rules.day.prices import band
from tahvil.persian.dates import Day, parse_day
from tahvil.persian.text import ascii_digits
from tahvil.printing import pdf
from tests.settlement.expiry.test_receipts import HEAD, figure, table
from tests.support import public_data, refusal

SAFFRON = {
    "expiry.toml": 'product = "saffron-future"\nlast_trading_day = "1404/08/27"\nreference_price = 10000\n',
    "clients.csv": "broker,client,name\n1,B,Buyer\n2,S,Seller\n",
    "positions.csv": "broker,client,symbol,side,quantity,opened_at\n"
    "1,B,SAFAB04,long,1,1404/08/01 10:00\n2,S,SAFAB04,short,1,1404/08/01 10:00\n",
    "requests.csv": "client,symbol,quantity\nB,SAFAB04,1\nS,SAFAB04,1\n",
    "holdings.csv": "client,asset,quantity\nS,زعف0110پ05,100\n",
    "cash.csv": "client,balance\nB,0\n",
    "prices.csv": "asset,close,volume\nزعف0110پ05,9980,500\n",
}
ON_FUTURE = {
    "expiry.toml": 'product = "lotus-future-option"\nlast_trading_day = "1403/10/16"\n'
    "reference_price = 356710\n",
    "clients.csv": SAFFRON["clients.csv"],
    "positions.csv": SAFFRON["positions.csv"].replace("SAFAB04", "FEDY03C30").replace("1404", "1403"),
    "requests.csv": "client,symbol,quantity\nB,FEDY03C30,1\n",
    "cash.csv": "client,balance\nB,54000000\nS,110710000\n",
}


def rows(name):
    return list(csv.DictReader(public_data(name).read_text("utf-8").splitlines()))


def product_of(text):
    symbol = symbols.parse(text)
    kind = "option" if symbol.right else "future"
    return Product.objects.get(prefix=symbol.prefix, kind=kind, day_in_symbol=bool(symbol.day))


@pytest.fixture
def rehearse(catalogue, tmp_path):
    def run(files, *flags):
        for name, text in files.items():
            if text is not None:
                (tmp_path / name).write_text(text, "utf-8")
        out = StringIO()
        call_command("rehearse", tmp_path, *flags, stdout=out, stderr=StringIO())
        return json.loads(out.getvalue()) if flags else out.getvalue()

    return run


def test_every_published_option_margin_comes_out(catalogue):
    for row in rows("option_margins.csv"):
        found = calculate(row["symbol"], parse_day(row["date"]), [int(row["close"])], int(row["underlying"]))
        assert found.margin.initial == int(row["initial"]), row
        assert abs(found.margin.required - int(row["required"])) <= 8, row  # the board keeps a 32-bit float


def test_every_published_range_lies_in_its_band(catalogue):
    for row in rows("bands.csv"):
        spec = product_of(row["symbol"]).spec_on(parse_day(row["date"]))
        low, high = band(int(row["base"]), spec.price_band, spec.tick)
        assert spec.tick == int(row["tick"]), row
        assert low <= int(row["traded_low"]) <= int(row["traded_high"]) <= high, row


def test_every_published_symbol_has_its_product(catalogue):
    for row in rows("symbols.csv"):
        scale = product_of(row["symbol"]).spec_on(Day(1404, 1, 1)).strike_scale or 0
        assert symbols.parse(row["symbol"]).digits * scale == int(row["strike_rial"] or 0), row


def test_a_published_days_values_fit_each_futures_size(catalogue):
    for row in rows("futures_day_1404-07-01.csv"):
        units = int(row["volume"]) * product_of(row["symbol"]).spec_on(Day(1404, 7, 1)).size
        assert int(row["low"]) * units <= int(row["value"]) <= int(row["high"]) * units, row


@pytest.mark.parametrize(
    ("symbol", "close", "margins"),
    [
        ("FEDY03C30", 65_528_522, (71_400_000, 136_870_522)),  # the premium is for the whole contract
        ("FEDY03C30", 1, (71_400_000, 128_052_000)),  # 56,710,000 in the money takes its place
        ("FEDY03P30", 1, (30_100_000, 30_100_000)),  # never below initial
    ],
)
def test_the_margin_of_an_option_on_a_future(catalogue, symbol, close, margins):
    assert calculate(symbol, Day(1403, 9, 11), [close], 356_710).margin[:2] == margins


def test_additional_margin_joins_the_formulas_from_its_day(catalogue):
    month = Expiry.objects.get(code="copper-future-1400-11")
    for day, expiry, amount, active in [
        (5, None, 1, True),
        (5, month, 4_000_000, True),
        (9, None, 0, True),
        (7, month, 9, False),
    ]:
        dated = {"in_force_from": Day(1400, 11, day), "amount": amount, "active": active}
        AdditionalMargin.objects.create(product=month.product, expiry=expiry, **dated)
    found = [calculate("COPBA00", Day(1400, 11, day), [2_300_000]).margin for day in (4, 8, 9)]
    assert [margin.initial for margin in found] == [36_000_000, 40_000_000, 36_000_000]
    assert found[1][1:] == (40_000_000, 28_000_000)
    assert calculate("COPES00", Day(1400, 11, 8), [2_300_000]).margin.initial == 36_000_001


def test_the_published_saffron_default(rehearse):
    result = rehearse(SAFFRON, "--json")
    own_fees, damages, difference, sellers_fee = 1400, 10_000, 2000, 1000
    assert result["clients"]["B"]["cash"] == -(own_fees + damages + difference + sellers_fee)
    assert (result["clients"]["S"]["cash"], result["spot_price"]) == (damages + difference - 400, 9980)


def test_saffron_is_delivered_with_no_vat_and_no_minimum(rehearse):
    result = rehearse(SAFFRON | {"cash.csv": "client,balance\nB,1000000\n", "prices.csv": None}, "--json")
    assert result["clients"]["B"] == {"cash": -1_001_400, "asset": 100, "physical": 0}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"prices.csv": None}, "the spot price is needed"),
        ({"expiry.toml": SAFFRON["expiry.toml"].replace("reference", "# ")}, "as reference_price"),
    ],
)
def test_a_missing_price_is_named(rehearse, changes, cause):
    assert cause in refusal(rehearse, SAFFRON | changes)


def test_exercising_an_option_on_a_future_opens_positions(rehearse):
    result = rehearse(ON_FUTURE, "--json")
    assert [(lot["client"], lot["symbol"], lot["side"]) for lot in result["opened"]] == [
        ("B", "ETCDY03", "long"),
        ("S", "ETCDY03", "short"),
    ]
    assert result["clients"]["B"] == {"cash": 56_710_000 - 499_394, "asset": 0, "physical": 0}
    assert "Future margin: 54,000,000" in rehearse(ON_FUTURE)
    dearer = {"expiry.toml": ON_FUTURE["expiry.toml"] + "future_margin = 54000001"}
    assert rehearse(dearer, "--json")["matches"][0]["outcome"] == "both_default"


@pytest.mark.parametrize(
    ("files", "row", "notice", "receipt"),
    [
        (SAFFRON, [1, 100, 20, -2000], "قیمت نقدی (9٬980 ریال)", "برای هر واحد 20 ریال مابه‌التفاوت"),
        (ON_FUTURE, [1, 1000, 56_710, 56_710_000], "54٬000٬000 ریال", "موقعیت خرید 1 قرارداد در"),
    ],
)
def test_the_letters_explain_a_price_difference_and_an_opened_position(
    rehearse, tmp_path, files, row, notice, receipt
):
    rehearse(files)
    done = rehearsal.rehearse(tmp_path)
    setting, account = Setting(done.facts, done.result.reference_price), done.result.accounts[0]
    for final, words in ((False, notice), (True, receipt)):
        draft = letters.client_draft(setting, account, done.parties["B"], final)
        assert words in ascii_digits(pdf.render_html(draft.template, draft.content, HEAD))
    *lines, total = table(draft)
    assert list(map(figure, lines[0][-4:])) == row
    assert sum(figure(line[-1]) for line in lines) == figure(total[-1]) == account.cash


def test_a_folder_may_give_the_seed(rehearse):
    SpecVersion.objects.update(assignment="random")
    assert rehearse(ON_FUTURE, "--json")["seed"] == "lotus-future-option-1403-10"
    assert rehearse({"expiry.toml": ON_FUTURE["expiry.toml"] + 'seed = "x7"'}, "--json")["seed"] == "x7"
