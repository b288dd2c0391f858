"""A real worker is killed while a gateway holds its message."""

import pytest
from django.db import transaction

from tests import gateways
from tests.tahvil.installation import until
from tests.tahvil.outbox.support import states, tell

pytestmark = [pytest.mark.workers, pytest.mark.slow]


def test_a_killed_worker_neither_loses_a_message_nor_sends_it_twice(site, settings, monkeypatch):
    with gateways.Kavenegar() as sms:
        gateways.use_kavenegar(settings, sms)
        monkeypatch.setenv("TAHVIL_SMS_URL", sms.url)
        monkeypatch.setenv("TAHVIL_SMS_KEY", gateways.KEY)
        monkeypatch.setenv("TAHVIL_SMS_AT_ONCE", "1")
        sms.plan = [None, gateways.HANG]
        with transaction.atomic():
            for number in range(4):
                tell(f"event:{number}", text=f"n{number}")
        worker = site.worker("outside")
        until(lambda: len(sms.taken) == 2)
        site.kill(worker)
        assert states() == ["sent", "sending", "queued", "queued"]
        site.sweeper()
        site.worker("outside")
        until(lambda: states() == ["sent"] * 4)
        assert sorted(one["message"].split()[1] for one in sms.taken) == ["n0", "n1", "n2", "n3"]
