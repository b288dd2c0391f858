"""A released name. Tahvil itself writes its queries plainly."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

from django.db.models import QuerySet

Arguments = ParamSpec("Arguments")


def prepared(build: Callable[Arguments, QuerySet[Any]]) -> Callable[Arguments, list[Any]]:
    """Turn a function that gives a query into one that gives its rows."""

    @wraps(build)
    def read(*args: Arguments.args, **kwargs: Arguments.kwargs) -> list[Any]:
        return list(build(*args, **kwargs))

    return read
