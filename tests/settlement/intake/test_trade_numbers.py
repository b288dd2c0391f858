import pytest

from settlement.files import readers
from settlement.files.known import Known
from tests.support import refusal


@pytest.mark.parametrize("again", ['"1,001"', "1 001", "1001.0", "1.001", "1.001E+03", "۱٬۰۰۱"])
def test_a_repeat_is_seen_however_a_spreadsheet_wrote_it(again):
    rest = ",1400/11/06 10:35,COPBA00,2274000,20,A,B\n"
    file = f"trade,traded_at,symbol,price,quantity,buyer,seller\n1001{rest}{again}{rest}"
    assert "“1001” is already on row 2" in refusal(
        readers.read, "trades", file.encode(), "trades.csv", Known()
    )
