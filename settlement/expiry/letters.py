"""Notices, receipts and brokers' statements: what each says, and issuing them once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.utils import translation
from django.utils.translation import gettext_noop

from settlement.book import clients
from settlement.expiry import forecast, giving_back, invoices
from settlement.expiry.explanation import explain
from settlement.expiry.posted import setting_of
from settlement.expiry.spec_terms import Setting
from settlement.messages import to_brokers, to_clients
from settlement.models import Broker, Client, Letter, Run
from settlement.rules.expiry.results import ExpiryAccount, Match
from tahvil.database import check_references, insert_rows
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.printing import documents
from tahvil.printing.documents import Draft

LETTERS_JOB = gettext_noop("Preparing letters")
NOTICE, RECEIPT = gettext_noop("Delivery notice"), gettext_noop("Delivery receipt")
STATEMENT, FIRST_STATEMENT = gettext_noop("Broker's statement"), gettext_noop("Broker's list of notices")
SERIES = "40"
Parties = Mapping[str, Mapping[str, str]]


def _shared(setting: Setting) -> dict[str, Any]:
    left_out = ("series", "assets", "origins")  # the last names other clients
    facts = {name: value for name, value in setting.facts.items() if name not in left_out}
    return {"expiry": facts, "price": setting.price}


def client_draft(
    setting: Setting,
    account: ExpiryAccount,
    party: Mapping[str, str],
    final: bool,
    to_invoice: Mapping[str, object] | None = None,
) -> Draft:
    """`to_invoice` is the client's list from `invoices.by_seller`."""
    with translation.override("fa"):
        content = {**_shared(setting), "party": party, "account": explain(setting, account)}
    if to_invoice:
        content["invoices"] = to_invoice
    word = "receipt" if final else "notice"
    return Draft(
        RECEIPT if final else NOTICE,
        f"documents/{word}.html",
        content,
        setting.expiry_code,
        f"{word}-{account.client}",
    )


def _statement_line(setting: Setting, account: ExpiryAccount, party: Mapping[str, str]) -> dict[str, Any]:
    return {
        "client": account.client,
        "name": party["name"],
        "due": sum(stake.due for stake in account.stakes),
        "uncovered": sum(stake.uncovered for stake in account.stakes),
        "asset": account.asset,
        "physical": account.physical,
        "fee": -sum(leg.broker_fee for leg in account.legs),
        "cash": account.cash + setting.marks.get(account.client, 0),
        "debt": setting.debt_of(account),
    }


def _statement(setting: Setting, accounts: list[ExpiryAccount], parties: Parties, final: bool) -> Draft:
    lines = [_statement_line(setting, account, parties[account.client]) for account in accounts]
    party = parties[accounts[0].client]
    content = {
        **_shared(setting),
        "final": final,
        "broker": {"code": party["broker"], "name": party["broker_name"]},
        "lines": lines,
        "sums": {
            name: sum(line[name] for line in lines) for name in lines[0] if name not in ("client", "name")
        },
    }
    name = f"{'statement' if final else 'notices'}-broker-{party['broker']}"
    title = STATEMENT if final else FIRST_STATEMENT
    return Draft(title, "documents/statement.html", content, setting.expiry_code, name)


def drafts(
    setting: Setting,
    accounts: Iterable[ExpiryAccount],
    parties: Parties,
    final: bool,
    matches: Iterable[Match] = (),
) -> Iterator[tuple[str, str, Draft]]:
    """Each letter with its broker and its client (none for a statement). Statements come first.

    Everyone with a position or a request gets a notice; everyone with a match, a receipt.
    The `matches` tell a seller that is paid VAT whom to invoice.
    """
    to_invoice = invoices.by_seller(setting, matches, parties) if final else {}
    by_broker: dict[str, list[ExpiryAccount]] = defaultdict(list)
    for account in accounts:
        if account.legs or not final:
            by_broker[account.broker].append(account)
    for broker, own in sorted(by_broker.items()):
        yield broker, "", _statement(setting, own, parties, final)
    for broker, own in sorted(by_broker.items()):
        for account in own:
            client = account.client
            yield (
                broker,
                client,
                client_draft(setting, account, parties[client], final, to_invoice.get(client)),
            )


def queue_letters(run: Run, user: User | None, final: bool) -> None:
    queue.enqueue(LETTERS_JOB, run.delivery, user, run_id=run.pk, final=final)


def issue(job: Job, run_id: int, final: bool) -> None:
    """Safe to repeat: a run's letters are numbered together or not at all."""
    run = Run.objects.get(pk=run_id)
    earlier = run.letters.filter(final=final)
    if earlier.exists():
        return
    if final and (noticed := run.delivery.notice_run_id):
        issue(job, noticed, final=False)  # or a notice whose job is slower would come after its receipt
    parties = (
        run.final.parties
        if final
        else clients.parties(Client.objects.filter(code__in=run.results.values("client")))
    )
    accounts = (result.account for result in run.results.iterator())
    matches = map(Match._make, run.matches.values_list(*Match._fields).iterator())
    setting = setting_of(run)
    if not final:
        setting = replace(
            setting, ahead=forecast.ahead_of(run.delivery), to_give_back=giving_back.foreseen(run)
        )
    addressed = list(drafts(setting, accounts, parties, final, matches))
    brokers, codes = (dict(model.objects.order_by().values_list("code", "id")) for model in (Broker, Client))
    with transaction.atomic():
        issued = documents.issue([draft for *_, draft in addressed], SERIES, run.delivery, job.user)
        if earlier.exists():  # another worker had the series' counter first
            transaction.set_rollback(True)
            return
        insert_rows(
            Letter,
            ("document", "broker", "client", "run", "final"),
            (
                (document.pk, brokers[broker], codes.get(client), run.pk, final)
                for (broker, client, _), document in zip(addressed, issued, strict=True)
            ),
        )
        papers = zip(addressed, issued, strict=True)
        told = ((client, one.pk, draft.content["account"]) for (_, client, draft), one in papers if client)
        to_clients.letters(run, final, told)
        if final:
            to_clients.assets_owed(run, giving_back.owed(run))
        to_brokers.expiry_news(run, "receipts" if final else "notices", {broker for broker, *_ in addressed})
        check_references()
        delivery = run.delivery.locked()  # last, because uploads wait for this lock
        reversed_since = run.pk != (delivery.final_run_id if final else delivery.notice_run_id)
        transaction.set_rollback(reversed_since)
