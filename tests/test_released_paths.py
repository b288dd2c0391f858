"""Import paths that are only aliases now. `bin/check-api` reads them; these really import them."""

import subprocess
import sys
from importlib import import_module

import pytest

RELEASED = {
    "engine": "books cover expiry forecast inputs invariants means money pairing reasons records reference "
    "requests results transfers",
    "engine.daily": "accounts close covered inputs lots margin prices quotes records results supervision",
    "services": "allocation audit basis brokers changes clients copies expiry explanation facts finality "
    "forecast gates instructions intake issued ledger letters originals overview rehearsal requests "
    "standing totals",
    "services.daily": "basis calculator closing covered days files market reconciliation replay statements "
    "storing",
}


@pytest.mark.parametrize("package", RELEASED)
def test_a_released_module_imports_by_its_path_and_from_its_package(package):
    for name in RELEASED[package].split():
        module = import_module(f"settlement.{package}.{name}")
        assert module is getattr(import_module(f"settlement.{package}"), name)


def test_the_deepest_released_path_can_be_a_programs_first_import_and_needs_no_django():
    program = (
        "import settlement.engine.daily.close as old, settlement.rules.day.close as new, sys;"
        "assert old is new and 'django' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
