"""Random assignment, through a day and an expiry."""

import re

from contracts.models import Expiry, SpecVersion
from settlement.expiry.spec_terms import seed_of
from settlement.replay import report
from tests.settlement.book.support import delivery_of, faults


def test_a_random_assignment_is_drawn_once_and_replays_from_its_stored_seed(
    folder, play, settings, client, auditor, english
):
    SpecVersion.objects.update(assignment="random", exercise="automatic")
    folder.month("silver-option", 0, strikes=[1_700_000], more='seed = "x7"')
    folder.add(0, "prices", "CD1SIB0001", 1_800_000, 1)
    for holder, writer in ("AC", "BD"):
        folder.trade(0, "SLME04C170", 100_000, 20, holder, writer)
    folder.ask(0, "B", "SLME04C170", 0)
    play(1)
    delivery = delivery_of("silver-option")
    first, last = (
        dict(run.results.values_list("client", "due")) for run in (delivery.notice_run, delivery.final_run)
    )
    assert (first["A"], first["B"], first["C"] + first["D"], last) == (20, 0, 20, first)
    assert report.final_expiries()["silver-option-1404-07"]["seed"] == "x7"
    client.force_login(auditor)
    page = client.get(delivery.get_absolute_url()).text
    assert re.search("from the seed .*x7", page)
    assert "automatic from 1 rial" in page
    Expiry.objects.update(seed=None)  # as in live work
    live = seed_of(Expiry.objects.get(pk=delivery.expiry_id))
    settings.SECRET_KEY = "another installation's"
    assert (len(live), seed_of(Expiry.objects.get(pk=delivery.expiry_id)) == live) == (16, False)
    assert faults() == []


def test_a_replayed_draw_is_the_same_each_time(folder, play):
    folder.month("silver-option", 1, strikes=[1_700_000])
    play(0)
    assert seed_of(delivery_of("silver-option").expiry) == "silver-option-1404-07"
