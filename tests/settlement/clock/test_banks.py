"""Each bank gets its own file, with only its accounts, and its token sees only that."""

import csv

import pytest

from settlement.api_base import tokens
from settlement.book import batch_files, confirmations, switches
from settlement.files import bank_columns
from settlement.models import Bank, Batch, Client, Instruction, PayeeAccount
from tahvil.approvals.models import Proposal
from tests.settlement.book.support import faults
from tests.settlement.clock.support import FIRST, base_figures, figures, on_today, tick
from tests.support import refusal
from tests.tahvil.tables.test_imports import send  # noqa: F401


def sheba(bank, account):
    digits = f"{bank}{account:019}"
    return f"IR{98 - int(f'{digits}182700') % 97:02}{digits}"


@pytest.fixture
def banks(inbox):
    """A and broker 001 are at Mellat, and C at Saman. B's bank is not listed, and D has no Sheba."""
    inbox.begin()
    confirmations.switch(True, inbox.operator)
    for code, iban in {"A": sheba("012", 1), "B": sheba("017", 2), "C": sheba("056", 3)}.items():
        Client.objects.filter(code=code).update(iban=iban)
    PayeeAccount.objects.create(party="broker", code="001", iban=sheba("012", 4))
    PayeeAccount.objects.create(party="exchange", iban=sheba("056", 5))
    columns = "iban = IBAN\nمبلغ (ریال) = Amount\nkind\nline"
    return Bank.objects.create(code="012", name="ملت"), Bank.objects.create(
        code="056", name="سامان", columns=columns
    )


def rows_in(settings, folder):
    files = sorted((settings.TAHVIL_OUTGOING / folder).iterdir())
    return list(csv.reader(files[-1].read_text("utf-8-sig").splitlines()))


def test_each_bank_gets_its_own_accounts_in_its_columns_with_control_totals(banks, settings):
    assert (tick(), figures(), faults()) == ([], base_figures(FIRST), [])
    headings, *mellat, total = rows_in(settings, "bank-012")
    assert {row[headings.index("شماره شبا")] for row in mellat} == {sheba("012", 1), sheba("012", 4)}
    debits, credits = (sum(int(row[place]) for row in mellat) for place in (10, 11))
    assert total == ["TOTAL", "2", str(debits), str(credits), "0", "0"]
    assert debits == 490_000_000 - 441_936_000
    headings, *saman, total = rows_in(settings, "bank-056")
    assert (headings, {row[0] for row in saman}) == (
        ["IBAN", "Amount", "kind", "line"],
        {sheba("056", 3), sheba("056", 5)},
    )
    assert int(total[3]) + int(total[4]) == sum(int(row[1]) for row in saman)
    headings, *others = rows_in(settings, "banks")
    assert (headings, {row[4] for row in others}) == (
        list(bank_columns.HEADINGS.values())[:13],
        {"B", "D", "002", ""},
    )
    assert len(mellat) + len(saman) + len(others) == Instruction.objects.count() == 10


def test_with_no_bank_listed_there_is_one_file(banks, settings):
    Bank.objects.update(own_file=False)
    tick()
    assert [path.name for path in settings.TAHVIL_OUTGOING.rglob("*")] == ["banks", "1403-60-1-banks.csv"]


def test_a_line_that_one_bank_fails_goes_again_to_where_the_account_now_is(inbox, banks, settings):
    tick()
    first = Batch.objects.get(bank=banks[0])
    Client.objects.filter(code="A").update(iban=sheba("056", 9))
    assert sheba("056", 9) not in str(batch_files.rows(first))
    (inbox.root / "confirmations").mkdir()
    line = first.lines.get(code="A").number
    (inbox.root / f"confirmations/{batch_files.file_name(first)}.csv").write_text(f"failed\n{line}\n")
    assert (tick(), faults()) == ([], [])
    assert list(Batch.objects.exclude(confirmed_at=None)) == [first]
    assert rows_in(settings, "bank-056")[1][:2] == [sheba("056", 9), "-48064000"]


def test_a_banks_token_sees_only_its_own(inbox, banks, client):
    def calls(bank):
        secret = tokens.make_for_system(inbox.operator, "a system", ["banks", "cash", "depository"], bank)
        headers = {"Authorization": f"Bearer {secret}"}
        return lambda method, path: getattr(client, method)(
            f"/api/staff/v1{path}",
            *[{"failed": []}, "application/json"] * (method == "post"),
            headers=headers,
        )

    switches.turn(switches.INSTRUCTIONS, False, inbox.operator)
    tick()
    mellat, common = calls(banks[0]), calls(None)
    [own], [shared] = (system("get", "/batches").json()["items"] for system in (mellat, common))
    assert (own["bank"], own["totals"]["count"], shared["bank"]) == ("012", 2, None)
    for other in Batch.objects.exclude(bank=banks[0]):
        assert [
            mellat("post", f"/batches/{other.pk}/{act}").status_code for act in ("collect", "confirm")
        ] == [404] * 2
    assert common("post", f"/batches/{own['id']}/collect").status_code == 404
    assert mellat("get", f"/days/{FIRST}").json()["files"] == []
    assert sheba("012", 1) in mellat("post", f"/batches/{own['id']}/collect").text
    assert mellat("post", f"/batches/{own['id']}/confirm").json()["confirmed_at"]


def test_a_line_without_a_sheba_still_goes_and_is_shown_on_today(banks):
    tick()
    assert "instructions for clients have no Sheba. (D)" in on_today()
    assert "for other payees have no Sheba. (Broker 002 · Regulator)" in on_today()
    Client.objects.filter(code="D").update(iban=sheba("017", 6))
    PayeeAccount.objects.create(party="broker", code="002", iban=sheba("017", 7))
    PayeeAccount.objects.create(party="regulator", iban=sheba("017", 8))
    assert "Sheba" not in on_today()


def test_a_storage_fee_without_a_warehouse_is_shown_on_today(banks):
    tick()
    line = {"kind": "payment", "party": "warehouse", "asset": "IRR", "amount": 9_000_000, "state": "issued"}
    Batch.objects.get(bank=None).lines.create(number=99, **line)
    assert "A storage fee has no warehouse" in on_today()


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("line\nkind\niban\namount\nbalance", "“balance” is not a column"),
        ("line\nkind\niban\namount\nشماره شبا", "twice"),
        ("line\nkind\niban\ndebit\ncredit", "A bank needs"),
    ],
)
def test_columns_that_a_bank_could_not_act_on_are_refused(typed, cause):
    assert cause in refusal(bank_columns.chosen, typed)


def test_a_payees_sheba_is_checked_and_changing_it_takes_a_second_person(inbox, client):
    inbox.begin()
    client.force_login(inbox.operator)
    page, good = (
        "/admin/settlement/payeeaccount/",
        {"party": "broker", "code": "001", "iban": sheba("012", 4)},
    )
    for wrong in ({"iban": "IR00"}, {"code": "009"}, {"party": "exchange"}):
        assert client.post(f"{page}add/", good | wrong).status_code == 200
    client.post(f"{page}add/", good | {"iban": good["iban"][2:]})
    client.post(f"{page}{PayeeAccount.objects.get().pk}/change/", good | {"iban": sheba("012", 5)})
    assert (PayeeAccount.objects.get().iban, Proposal.objects.get().state) == (good["iban"], "pending")


def test_payees_accounts_are_imported_from_a_file(inbox, send):  # noqa: F811
    inbox.begin()
    send(PayeeAccount, f"party,code,iban\nbroker,001,{sheba('012', 4)}\nexchange,,{sheba('056', 5)}\n")
    assert list(PayeeAccount.objects.values_list("party", "code", "iban")) == [
        ("broker", "001", sheba("012", 4)),
        ("exchange", "", sheba("056", 5)),
    ]
