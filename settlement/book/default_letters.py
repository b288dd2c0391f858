"""The letters of a suspension and of a default: to the broker, its clients, and those that bear its loss."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

from django.urls import reverse
from django.utils.translation import gettext_noop

from settlement.book import fund
from settlement.messages import to_brokers
from settlement.models import Broker, Client, DefaultStep, Letter, Suspension
from settlement.rules.book.waterfall import Split
from tahvil.message import Message
from tahvil.printing import documents

SUSPENDED, REINSTATED = gettext_noop("Suspension of a broker"), gettext_noop("End of a suspension")
DEFAULTED, RECOVERED = gettext_noop("Default of a broker"), gettext_noop("Recovery of a loss")
KINDS = (SUSPENDED, REINSTATED, DEFAULTED, RECOVERED)
SERIES = "55"


class _Addressed(NamedTuple):
    broker: Broker
    client: Client | None
    content: dict[str, Any]


def _issue(kind: str, template: str, about: Suspension, letters: Sequence[_Addressed]) -> None:
    common = {"suspension": about.pk, "member": {"code": about.broker.code, "name": about.broker.name}}
    drafts = [
        documents.Draft(
            kind,
            f"documents/{template}.html",
            {**common, "to": {"code": to.code, "name": to.name, "client": bool(client)}, **content},
            f"suspension-{about.pk}",
            f"{template}-{to.code}",
        )
        for broker, client, content in letters
        for to in [client or broker]
    ]
    issued = list(zip(letters, documents.issue(drafts, SERIES, about.broker, None), strict=True))
    Letter.objects.bulk_create(
        (Letter(document=document, broker=one.broker, client=one.client) for one, document in issued),
        batch_size=1000,
    )
    for one, document in issued:
        if one.client is None:
            what = Message("%(title)s: letter %(number)s", title=Message(kind), number=document.number)
            to_brokers.remind(one.broker, what, None, reverse("desk-accounts"))


def of_suspension(suspension: Suspension) -> None:
    """Tell a broker and each of its clients that it is suspended, or that it no longer is."""
    broker, content = suspension.broker, {"ended": suspension.until is not None}
    letters = [_Addressed(broker, client, content) for client in (None, *broker.clients.order_by("code"))]
    _issue(REINSTATED if suspension.until else SUSPENDED, "suspension", suspension, letters)


def of_step(step: DefaultStep, borne: Split) -> None:
    """Tell the defaulter of a loss or a recovery, and each broker whose share it changed."""
    split, shares, due = step.split, fund.means().shares, fund.to_make_up()
    common = {"recovery": split.loss < 0, "amount": abs(split.loss)}
    standing = {**asdict(borne), "others": sum(borne.others.values()), "loss": borne.loss}
    letters = [_Addressed(step.suspension.broker, None, {**common, "borne": standing})]
    for broker in Broker.objects.filter(code__in=split.others).order_by("code"):
        code = broker.code
        own = {"part": abs(split.others[code]), "share": shares[code], "to_make_up": due[code]}
        letters.append(_Addressed(broker, None, common | own))
    _issue(RECOVERED if split.loss < 0 else DEFAULTED, "default", step.suspension, letters)
