from tests.settlement.book.conftest import folder, house, options, play  # noqa: F401
