"""In shadow mode nothing leaves, and nothing of those days leaves later."""

import pytest
from django.urls import reverse
from django.utils import timezone

from tahvil.outbox import posting
from tahvil.outbox.models import Outgoing
from tahvil.outbox.posting import Note, Recipient
from tahvil.printing import documents
from tahvil.shadow.models import Shadow
from tests.support import drain, pdf_text
from tests.tahvil.outbox.support import NEWS, later, states, tell
from tests.tahvil.printing.test_documents import LETTER, issue


@pytest.fixture
def shadow(clerk):
    return Shadow.objects.create(began_by=clerk)


def end():
    Shadow.objects.update(ended_at=timezone.now())


def test_no_message_of_the_shadow_is_sent_even_if_its_turn_comes_afterwards(sms, shadow):
    tell()
    drain()
    tell("event:2")
    end()
    tell("event:3")
    later()
    assert (states(), len(sms.taken)) == (["withdrawn", "withdrawn", "sent"], 1)
    assert not Outgoing.objects.troubled()


def test_pages_and_feeds_never_list_the_shadows_messages(shadow):
    def post(cause):
        posting.post(NEWS, cause, [Note(Recipient(broker="001"), {"text": "hello"})])

    post("event:1")
    assert not Outgoing.objects.on_the_site()
    end()
    post("event:2")
    assert [one.cause for one in Outgoing.objects.on_the_site()] == ["event:2"]


def test_letters_are_specimens_and_use_up_no_real_number(shadow):
    [specimen] = issue(LETTER)
    end()
    [real] = issue(LETTER)
    assert [(one.number, one.specimen) for one in (specimen, real)] == [
        ("1403/9930/1", True),
        ("1403/30/1", False),
    ]
    assert "ساختگی" not in pdf_text(documents.read(specimen))  # unlike a demo's, its figures are real


def test_every_page_says_so(shadow, client, clerk, english):
    def says_so(name):
        return "Shadow mode" in client.get(reverse(name), follow=True).content.decode()

    assert says_so("margin-calculator")
    client.force_login(clerk)
    assert says_so("admin:index")
    end()
    assert not says_so("margin-calculator")
