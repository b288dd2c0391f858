"""Findings that the book makes. They are listed with the latest close's own, and no replay gives them."""

from collections.abc import Collection

from settlement.book import positions
from settlement.models import Finding
from settlement.rules.day import results
from tahvil.database import insert_rows

OF_STATEMENTS = (Finding.Kind.UNDOES_LINE, Finding.Kind.BELOW_BLOCK)
KINDS = (*OF_STATEMENTS, Finding.Kind.REVERSED, Finding.Kind.NO_MARGIN, Finding.Kind.BARRED)


def note(found: Collection[results.Finding]) -> None:
    """Add findings to the latest close, each once. Before the first close there is no list to add to."""
    if found and (closing := positions.posted_closing()):
        known = set(closing.findings.filter(kind__in=KINDS).values_list(*results.Finding._fields))
        rows = [(closing.pk, *one) for one in sorted(found) if one not in known]
        insert_rows(Finding, ("closing", *results.Finding._fields), rows)
