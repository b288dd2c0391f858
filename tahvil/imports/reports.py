"""What the import page shows of a file, as plain data in the active language."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from tahvil.admin.exchange import MOST_SHOWN
from tahvil.message import Problem
from tahvil.persian.display import say
from tahvil.templatetags.importing import changed_rows, import_problems


def of_results(results: Sequence[Any], opts: Any) -> dict[str, Any]:
    """From django-import-export's results for the parts of one file."""
    problems = [problem for result in results for problem in import_problems(result, opts)]
    totals = sum((Counter(result.totals) for result in results), Counter[str]())
    rows = [row for result in results for row in changed_rows(result) if row.diff][:MOST_SHOWN]
    return {
        "problems": [(row, str(column), words) for row, column, words in problems[:MOST_SHOWN]],
        "count": len(problems) or totals["new"] + totals["update"],
        "totals": {kind: totals[kind] for kind in ("new", "update", "skip")},
        "notes": [say(note) for note in results[0].notes[:20]],
        "headings": results[0].diff_headers,
        "rows": [] if problems else [{"new": row.is_new(), "cells": row.diff} for row in rows],
    }


def of_refusal(problems: Sequence[Problem]) -> dict[str, Any]:
    shown = [
        (it.row, it.heading or it.column, say(replace(it, row=None, column="")))
        for it in problems[:MOST_SHOWN]
    ]
    return {"problems": shown, "count": len(problems)}
