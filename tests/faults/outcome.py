"""How every fault must end."""

import io
from collections import Counter
from pathlib import Path

from django.conf import settings
from django.core.management import call_command

from settlement.models import Batch, Final, Letter, Posting, Run
from settlement.rules.expiry.records import summary
from settlement.rules.expiry.settle import settle
from tahvil.printing import models
from tahvil.printing.models import Document
from tests.settlement.support import comparable, expected


def printed():
    """The clients whose letters are printed; None stands for a broker's."""
    return set(Letter.objects.exclude(document__sha256="").values_list("client__code", flat=True))


def finish(walk, site):
    """Take the expiry to its end on the site's workers, and check it."""
    walk.wait = site.settled
    site.settled()
    if walk.delivery.state == "closed":
        walk.issue_notices()
    walk.to_the_end()
    check(walk)


def check(walk):
    """One result, one notice and one receipt a client, numbers with no gaps, and a clean audit."""
    delivery = walk.delivery
    assert list(Run.objects.order_by("id")) == [delivery.notice_run, delivery.final_run]
    assert (Final.objects.count(), Posting.objects.filter(key__startswith="expiry:").count()) == (1, 1)
    if not delivery.expiry.practice:
        assert comparable(summary(settle(delivery.final_run.inputs()))) == expected("coin-small")

    addressees = [
        *zip(("001", "001", "002", "002", "002"), "ABCDE", strict=True),
        ("001", None),
        ("002", None),
    ]
    letters = Counter(Letter.objects.values_list("final", "broker__code", "client__code"))
    assert letters == {(final, *to): 1 for final in (False, True) for to in addressees}

    documents = list(Document.objects.order_by("id"))
    instructed, counter = sorted(models.Counter.objects.all(), key=lambda one: one.series.endswith("40"))
    batches = Batch.objects.order_by("id").values_list("number", flat=True)
    assert list(batches) == [f"{instructed.series}/{n}" for n in range(1, instructed.last + 1)]
    assert [each.number for each in documents] == [f"{counter.series}/{n}" for n in range(1, 15)]
    assert counter.last == 14
    assert all(each.sha256 and not each.error for each in documents)
    store = Path(settings.MEDIA_ROOT)
    files = {path for path in (store / "documents").rglob("*") if path.is_file()}
    assert files == {store / each.path for each in documents}

    call_command("audit", stdout=(report := io.StringIO()))  # raises on any difference
    assert "Final expiries, replayed: ok" in report.getvalue()
