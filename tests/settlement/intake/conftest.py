from tests.settlement.clock.conftest import inbox  # noqa: F401
