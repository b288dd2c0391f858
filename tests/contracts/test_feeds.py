"""The calendar and the feed, as their standards want them."""

import icalendar
from lxml import etree

from contracts.models import Expiry
from contracts.services import drafts, publishing
from tahvil.approvals import decisions
from tests.settlement.support import clock


def test_a_calendar_has_a_component_even_with_no_event_and_defines_its_zones(client, catalogue):
    empty = icalendar.Calendar.from_ical(client.get("/board/calendar.ics?product=copper-future").content)
    assert (len(empty.subcomponents), empty.events) == (1, [])
    with clock("1400/10/01 10:00"):
        full = icalendar.Calendar.from_ical(client.get("/board/calendar.ics?product=copper-future").content)
    assert full.events
    assert not full.get_used_tzids() - {zone.tz_name for zone in full.timezones}


def test_a_feeds_ids_and_its_own_link_are_the_same_under_any_host_name(client, operator, approver):
    draft = drafts.of_expiry("delivery", Expiry.objects.get(code="coin-option-1400-06"), operator)
    decisions.approve(publishing.propose(draft, operator), approver)
    feed = etree.fromstring(
        client.get("/board/feed.atom?product=coin-option&x=1", HTTP_HOST="localhost").content
    )
    assert (
        feed.find("{*}link[@rel='self']").get("href")
        == "http://testserver/board/feed.atom?product=coin-option"
    )
    assert [one.text for one in feed.iter("{*}id")] == [
        "http://testserver/board/?product=coin-option",
        f"http://testserver/board/announcements/{draft.pk}/",
    ]
