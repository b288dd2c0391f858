"""What `settlement.engine` and `settlement.services` need to keep released import paths working."""

import sys
from collections.abc import Mapping
from types import ModuleType


def register_aliases(package: str, names: Mapping[str, object]) -> None:
    """Let `import package.name` give each module among `names`."""
    for name, module in names.items():
        if isinstance(module, ModuleType):
            sys.modules[f"{package}.{name}"] = module
