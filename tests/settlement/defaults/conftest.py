from tests.settlement.book.conftest import house  # noqa: F401
