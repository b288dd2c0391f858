import pytest

from settlement.demo.walk import sample_broker
from settlement.models import Client
from tests.settlement.day.support import Story


@pytest.fixture
def story(operator, english):
    for code, broker in (("A", "001"), ("B", "001"), ("C", "002")):
        Client.objects.create(code=code, broker=sample_broker(broker), name=f"<i>{code}</i> sample")
    return Story(operator)
