"""Nothing waits for the printer."""

import pytest

from settlement.files import kinds
from settlement.models import Letter
from tests.faults.outcome import finish, printed
from tests.faults.traps import needs_servers, race, waiting
from tests.settlement.support import client_user
from tests.support import drain, pdf_text
from tests.tahvil.installation import until


def send_cash(walk):
    return walk.send(kinds.CASH_2, walk.folder.content(kinds.CASH_2))


@needs_servers
@pytest.mark.workers
def test_with_the_printer_stuck_an_upload_is_checked_and_a_client_gets_its_letter(allocated, site, client):
    stall = site.switch_on("stall", "A")
    site.worker("work")
    site.worker("print")
    allocated.issue_notices()
    site.struck(stall)

    upload = send_cash(allocated)
    until(lambda: upload.refresh_from_db() or upload.state == "accepted")
    client.force_login(client_user("E"))
    url = Letter.objects.get(client__code="E").get_absolute_url()
    data = client.get(url).getvalue()
    assert "GCAB02P30000" in pdf_text(data)
    assert printed() == {None, "E"}

    stall.unlink()
    finish(allocated, site)
    assert client.get(url).getvalue() == data  # the printer came to it later, and left it alone


@needs_servers
def test_an_upload_does_not_wait_while_letters_are_numbered(allocated):
    allocated.issue_notices()
    blocked = []
    outcomes = race(
        drain, lambda: send_cash(allocated), ("INSERT", Letter), lambda: blocked.append(waiting())
    )
    assert (outcomes, blocked) == ((None, None), [1])


def test_a_client_is_told_when_its_letter_cannot_be_printed(allocated, client, settings, english):
    allocated.issue_notices()
    drain()
    (settings.MEDIA_ROOT / "documents").touch()  # no folder can be made there
    client.force_login(client_user("E"))
    page = client.get(Letter.objects.get(client__code="E").get_absolute_url(), follow=True)
    assert "cannot be printed just now" in page.text
