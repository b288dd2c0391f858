"""Banks' own files, and payees' accounts."""

from settlement.models import Bank, PayeeAccount
from tests.visitors import NOBODY, Route

EDITED = {"settlement": "bank payeeaccount"}
ROUTES = {
    "admin:settlement_bank_import": Route(NOBODY),
    "admin:settlement_bank_process_import": Route(None),
}


def things(made, users):
    Bank.objects.create(code="012", name="Mellat")
    PayeeAccount.objects.create(party="exchange", iban="IR062960000000100324200001")
    return {}
