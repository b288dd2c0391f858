"""Queries that are built and compiled once. For a small one, that takes Django longer than running it."""

from collections.abc import Callable
from copy import copy
from functools import lru_cache, wraps
from typing import Any, ParamSpec

from django.db import connection, connections
from django.db.models import QuerySet

Arguments = ParamSpec("Arguments")


def prepared(build: Callable[Arguments, QuerySet[Any]]) -> Callable[Arguments, list[Any]]:
    """Turn a function that gives a query into one that gives its rows. Each call reads them anew.

    The query must follow from the arguments alone, and those must be hashable values, not model instances.
    It cannot lock rows, prefetch, or be one that Django knows to be empty.
    """

    @lru_cache(maxsize=256)
    def compiled(vendor: str, *args: Any, **kwargs: Any) -> Any:
        rows: Any = build(*args, **kwargs)
        compiler = rows.query.get_compiler(rows.db)
        statement = compiler.as_sql()
        compiler.as_sql = lambda: statement

        def for_this_thread(using: str, **_: Any) -> Any:
            own = copy(compiler)
            own.connection = connections[using]
            return own

        rows.query.get_compiler = for_this_thread
        return rows

    @wraps(build)
    def read(*args: Any, **kwargs: Any) -> list[Any]:
        rows = compiled(connection.vendor, *args, **kwargs)
        return list(rows._iterable_class(rows))

    return read
