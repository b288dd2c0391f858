from contextlib import ExitStack

import pytest

from tests.settlement.conftest import desk, small, system  # noqa: F401
from tests.tahvil.installation import Installation


@pytest.fixture
def install(tmp_path):
    """`install(name)` is a real installation with an empty home and an empty database."""
    with ExitStack() as made:
        yield lambda name="home", **env: made.enter_context(Installation(tmp_path / name, **env))
