from typing import Any


def run(operator: Any, approver: Any, wait: Any) -> None:
    pass
