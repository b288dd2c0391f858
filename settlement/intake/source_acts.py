"""What a second person's approval does to a source, and what they are shown."""

import difflib
from contextlib import suppress
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Q
from django.utils.translation import gettext_noop

from settlement.files import descriptions
from settlement.intake import receiving, samples, sources
from settlement.models import Source, TradingDay, Upload
from tahvil.approvals.decisions import Act
from tahvil.approvals.models import Proposal
from tahvil.message import Refused
from tahvil.trail.chain import record

State = Source.State


def _put_in_force(source: Source, proposal: Proposal) -> None:
    assert proposal.decided_by
    old = sources.replaced_by(source)
    Source.objects.filter(name=source.name, state=State.IN_FORCE).update(state=State.RETIRED)
    Source.objects.filter(pk=source.pk).update(state=State.IN_FORCE)
    before = sources.description_of(old).written() if old else {}
    after = sources.description_of(source).written()
    record(proposal.decided_by, gettext_noop("Put a source in force"), source, before, after)
    _check_again(source, proposal.decided_by)


def _retire(source: Source, proposal: Proposal) -> None:
    assert proposal.decided_by
    Source.objects.filter(pk=source.pk).update(state=State.RETIRED)
    record(proposal.decided_by, gettext_noop("Stopped using a source"), source)
    _check_again(source, proposal.decided_by)


def _check_again(source: Source, user: User) -> None:
    """The files that wait, and an open day's that were refused, may now be read otherwise."""
    stopped = Q(state=Upload.State.PENDING) | Q(state=Upload.State.REFUSED, day__state=TradingDay.State.OPEN)
    fits = sources.description_of(source).fits
    for upload in Upload.objects.filter(stopped, broker=None, kind=source.kind).order_by("id"):
        sent_since = Upload.objects.filter(id__gt=upload.pk, name=upload.name, day=upload.day_id, broker=None)
        if fits(upload.name) and not sent_since.exists():
            with suppress(Refused):
                receiving.check_again(upload, user)


def shown(source: Source) -> dict[str, Any]:
    """For admin/sources/body.html: the description, its sample as read, and how a draft differs."""
    description = sources.description_of(source)
    toml = descriptions.to_toml([description])
    changes = []
    if source.state == State.DRAFT and (old := sources.replaced_by(source)):
        before = descriptions.to_toml([sources.description_of(old)]).splitlines()
        lines = list(difflib.unified_diff(before, toml.splitlines(), n=1, lineterm=""))[2:]
        changes = [(line[:1], line[1:]) for line in lines if not line.startswith("@")]
    return {
        "source": source,
        "description": description,
        "toml": toml,
        "changes": changes,
        "preview": samples.preview(description, source.sample) if source.sample else None,
    }


_BODY = "admin/sources/body.html"
ACTS = {
    sources.APPROVE: Act(Source, sources.basis, _put_in_force, _BODY, lambda source, _: shown(source)),
    sources.RETIRE: Act(Source, sources.retirement_basis, _retire, _BODY, lambda source, _: shown(source)),
}
