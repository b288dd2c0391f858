"""Two pairs of eyes, the ledger, reversal, and what the database and `audit` guarantee."""

import io
from contextlib import contextmanager

import pytest
from django.contrib.auth.models import Group
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.db import DatabaseError, IntegrityError, connection, transaction
from django.db.models import Sum

from contracts.models import Holiday, SpecVersion, VatRate
from settlement.expiry import finality
from settlement.models import (
    Client,
    ClientResult,
    Entry,
    Final,
    Letter,
    MatchRow,
    Posting,
    RequestRow,
    Run,
    RunInputs,
    TransferRow,
)
from tahvil.access import roles
from tahvil.approvals import decisions
from tahvil.message import Problem
from tahvil.persian.dates import Day
from tahvil.printing import documents
from tahvil.printing.models import Document
from tahvil.trail.models import Record
from tests.settlement.support import clock, expected
from tests.support import drain, refusal


@pytest.fixture
def ready(walk):
    return walk().to_notices().file_second_day()


@pytest.fixture
def final(ready):
    return ready.finalise()


def results():
    """The postings of results and their reversals, apart from those of statements."""
    return Posting.objects.exclude(key__startswith="statement:")


def balances(**filters):
    rows = (
        Entry.objects.filter(posting__in=results(), **filters)
        .order_by()
        .values_list("code")
        .annotate(Sum("amount"))
    )
    return {code: amount for code, amount in rows if amount}


def audit():
    call_command("audit", stdout=io.StringIO())


def test_the_proposer_cannot_approve_even_with_the_role(ready, operator):
    operator.groups.add(Group.objects.get(name=roles.APPROVER))
    assert "a second person" in refusal(decisions.approve, ready.propose(), operator)


def test_an_auditor_cannot_approve(ready, auditor):
    assert "Only an approver" in refusal(decisions.approve, ready.propose(), auditor)


def test_approval_is_refused_if_a_file_came_since(ready, approver):
    proposal = ready.propose()
    ready.send("cash-2", b"client,balance\nA,0")
    assert "still being checked" in refusal(decisions.approve, proposal, approver)
    drain()
    assert "out of date" in refusal(decisions.approve, proposal, approver)
    ready.allocate()
    assert "already been decided" in refusal(decisions.approve, proposal, approver)
    assert not results().exclude(entries=None).exists()


def test_approval_is_refused_if_a_shareholder_code_changed_since(ready, approver):
    proposal = ready.propose()
    Client.objects.filter(code="A").update(shareholder_code="نمو99999")
    assert "Something changed" in refusal(decisions.approve, proposal, approver)


def test_nothing_is_final_on_an_unconfirmed_figure(ready):
    SpecVersion.objects.update(assumed=["damages"])
    assert refusal(ready.propose) == "1 assumed figure of the spec is not confirmed."


def test_no_future_is_final_on_an_assumed_vat_rate(walk):
    noticed = walk("copper-1400-11").to_notices()
    VatRate.objects.update(assumed=True)
    assert "VAT rate" in refusal(noticed.propose)


def test_nothing_is_final_before_the_second_deadline(ready):
    with clock("1402/08/22 15:30"):
        assert "until 1402/08/22 15:30" in refusal(ready.propose)


def test_only_those_whose_asset_moves_need_a_shareholder_code(ready):
    Client.objects.filter(code__in="DE").update(shareholder_code="")
    assert refusal(ready.propose).endswith("no shareholder code: D.")


def test_a_second_day_figure_or_a_reason_is_needed_of_all_who_deliver_or_pay(ready, operator):
    def propose():
        return finality.propose_final(ready.delivery, operator, ready.delivery.preview_id)

    assert ready.delivery.preview.totals["without_second_figure"]["first"] == ["A", "C", "D"]
    assert "3 clients who deliver or pay" in refusal(propose)
    ready.send("holdings-2", ready.folder.content("holdings"))
    ready.send("cash-2", b"client,balance\nA,540000000\nB,560000000", complete=True)
    drain()
    ready.allocate()
    assert propose().state == "pending"


def test_the_ledger_holds_every_rial_and_certificate(final):
    wanted = expected("coin-small")
    assert balances(party="client", asset="IRR") == {
        code: row["cash"] for code, row in wanted["clients"].items()
    }
    assert balances(memo="transfer") == {"A": 100, "B": 100, "C": -200}
    assert balances(memo="physical") == {"B": 100, "D": -100}
    assert balances(party="warehouse") == {"mellat": 2000, "refah": 2000}
    assert sum(balances(party="broker", memo="broker_fee").values()) == wanted["fees"]["brokers"]
    assert balances(party="exchange") == {"": wanted["fees"]["exchange"]}


def test_a_reversal_cancels_the_letters_and_its_opposite_is_posted_with_the_new_run(
    final, operator, approver, client, english
):
    old, posted = Letter.objects.filter(final=True).first().document, balances()
    decisions.approve(finality.propose_reversal(final.delivery, operator, "A wrong balance"), approver)
    assert (final.delivery.state, balances()) == ("closed", posted)
    assert not Document.objects.filter(cancelled_at=None).exists()
    assert "no longer stands" in client.get(old.verify_url).text
    audit()

    final.send("cash", final.folder.content("cash").replace(b"60000000", b"0"))
    drain()
    assert final.to_the_end().delivery.final_run.matches.get(short="E").outcome == "delivered"
    assert (Final.objects.count(), results().filter(key__regex="^(expiry|reversal):").count()) == (2, 3)
    places = sorted(
        int(number.rpartition("/")[2]) for number in Document.objects.values_list("number", flat=True)
    )
    assert places == list(range(1, 29))
    audit()


def test_the_database_refuses_to_change_or_delete_what_is_final(final):
    for model in (
        Run,
        RunInputs,
        ClientResult,
        MatchRow,
        TransferRow,
        Final,
        Posting,
        Entry,
        Record,
        RequestRow,
        Letter,
    ):
        table, key = model._meta.db_table, model._meta.pk.column
        for statement in (f"UPDATE {table} SET {key} = {key}", f"DELETE FROM {table}"):
            with (
                pytest.raises(DatabaseError, match="is final"),
                transaction.atomic(),
                connection.cursor() as cursor,
            ):
                cursor.execute(statement)


@pytest.mark.skipif(connection.vendor != "postgresql", reason="only PostgreSQL checks the balance")
def test_postgresql_refuses_an_unbalanced_posting(final):
    with pytest.raises(DatabaseError, match="does not balance"), transaction.atomic():
        Entry.objects.create(
            posting=results()[0], party="client", code="A", asset="IRR", memo="value", amount=1
        )


@pytest.mark.parametrize("amounts", [(0,), (1, -1)])
def test_the_database_refuses_entries_without_a_posting(db, amounts):
    def post():
        with transaction.atomic():
            Entry.objects.bulk_create(
                Entry(posting_id=404, party="client", code="A", asset="IRR", memo="value", amount=amount)
                for amount in amounts
            )
            connection.check_constraints()

    with pytest.raises(IntegrityError, match="posting"):
        post()


@contextmanager
def as_database_owner(model):
    """With the table's guards dropped, which the test's rollback undoes."""
    table = model._meta.db_table
    on = f" ON {table}" if connection.vendor == "postgresql" else ""
    connection.check_constraints()
    with connection.cursor() as cursor:
        for event in ("update", "delete"):
            cursor.execute(f"DROP TRIGGER {table}_no_{event}{on}")
    yield model.objects


@pytest.mark.parametrize(
    ("model", "alter", "finding"),
    [
        (
            ClientResult,
            lambda rows: rows.filter(client="A").update(cash=1),
            "does not give its stored result",
        ),
        (
            MatchRow,
            lambda rows: rows.filter(short="E").update(outcome="delivered"),
            "does not give its stored result",
        ),
        (RunInputs, lambda rows: rows.update(data=b"junk"), "do not match their hash"),
        (Entry, lambda rows: rows.filter(code="A").update(code="B"), "The ledger does not hold the result"),
        (Record, lambda rows: rows.filter(action="Approved").update(actor="x"), "does not match its hash"),
        (Record, lambda rows: rows.filter(action="Closed intake").delete(), "lacks record"),
        (Record, lambda rows: rows.first().delete(), "does not end where it should"),
    ],
)
def test_audit_finds_what_was_altered_behind_the_guards(final, model, alter, finding):
    with as_database_owner(model) as rows:
        alter(rows)
    assert finding in refusal(audit)


def test_audit_finds_an_altered_document_and_a_lost_upload(final):
    document = Document.objects.first()
    documents.read(document)
    with default_storage.open(document.path, "ab") as stored:
        stored.write(b" ")
    kept = final.delivery.uploads.first().sha256
    default_storage.delete(f"uploads/{kept[:2]}/{kept}")
    assert refusal(audit).splitlines() == [
        f"The file of document {document.number} has been altered.",
        f"The kept file {kept} is missing or altered.",
    ]


def test_a_holiday_declared_after_the_notices_moves_the_second_deadline(ready):
    Holiday.objects.create(day=Day(1402, 8, 22), name="تعطیلی نمونه")
    with clock("1402/08/22 16:00"):
        assert "until 1402/08/23 15:30" in refusal(ready.propose)


def test_no_future_is_delivered_from_a_client_barred_since_the_notices(walk):
    noticed = walk("copper-1400-11").to_notices()
    seller = noticed.delivery.notice_run.results.filter(asset__lt=0).first().client
    Client.objects.filter(code=seller).update(transfer_barred=True)
    assert f"since the notices: {seller}." in refusal(noticed.propose)


def test_a_holder_dropped_by_a_newer_second_day_file_is_not_defaulted_unseen(ready):
    ready.send("holdings-2", ready.folder.content("holdings"))
    newer = ready.send("cash-2", b"client,balance\nA,540000000")
    drain()
    newer.refresh_from_db()
    assert "which also named: B." in str(Problem.from_json(newer.notes[0]))
    assert ready.allocate().delivery.preview.totals["without_second_figure"]["first"] == ["B"]
