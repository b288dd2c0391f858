"""The sums in `ready`, as programs write them."""

import base64
import hashlib

import pytest

from settlement.files import sums

WHOLE = b"client,balance\nA,490000000\n"
SHA, MD5, SHA512 = (hashlib.new(name, WHOLE).hexdigest() for name in ("sha256", "md5", "sha512"))


def check(text, cash, encoding="utf-8"):
    files = {"cash.csv": cash, "prices.csv": b"asset,close\n"}
    return sums.check(text.encode(encoding), "ready", files, files.get)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        f"{SHA}  cash.csv\n",
        f"{SHA.upper()} *./cash.csv\r\n",
        f"{SHA}\t/srv/out.d/1403-07-01/CASH.CSV",
        f"{SHA} cash.csv\n{hashlib.sha256().hexdigest()}  ready\n",
        f"{MD5}  cash.csv\n",
        f"{SHA512}  cash.csv\n",
        f"SHA256 (cash.csv) = {SHA}\n",
        f"SHA2-256(cash.csv)= {SHA}\n",
        f"cash.csv,{SHA}\n",
        f'{{"cash.csv": "{SHA}"}}',
        f"SHA256 hash of cash.csv:\r\n{SHA}\r\nCertUtil: -hashfile command completed successfully.\r\n",
        f"Algorithm Hash Path\r\n--------- ---- ----\r\nSHA256    {SHA.upper()} D:\\out\\cash.csv\r\n",
        f"Algorithm : SHA256\r\nHash      : {SHA.upper()}\r\nPath      : D:\\out\\cash.csv\r\n",
        f"{SHA}\n",
    ],
)
def test_a_sum_passes_the_whole_file_and_stops_a_cut_one(text, encoding):
    assert check(text, WHOLE, encoding) == sums.Verdict({"cash.csv"})
    assert check(text, WHOLE[:-3], encoding).problems


@pytest.mark.parametrize(
    "text",
    [
        "1234567890 27 cash.csv\n",
        "cash.csv 1A2B3C4D\n",
        f"{SHA[:50]}  cash.csv\n",
        f"{SHA[:20]}",
        base64.b64encode(bytes.fromhex(SHA)).decode(),
        f"{SHA}  prices.csv\n",
        f"{SHA}  cash.csv\n{SHA}  holdings.csv\n",
        "cash.csv\nholdings.csv\n",
        "x" * 70_000,
    ],
    ids=lambda text: text[-20:],
)
def test_what_cannot_be_checked_or_is_missing_stops_the_day(text):
    assert check(text, WHOLE).problems


@pytest.mark.parametrize(
    "text", ["", "OK\n", "1403/07/01 18:00:05\n", "20240922180005", "cash.csv\nprices.csv"]
)
def test_ready_may_list_no_sums(text):
    assert check(text, WHOLE) == sums.Verdict()
