"""Figures of an expiry's result that come from the book, and not from its run."""

from django import template

from settlement.expiry import posted
from settlement.models import Delivery, Run

register = template.Library()


@register.simple_tag
def brokers_debt(delivery: Delivery, run: Run) -> int:
    """Return what brokers advanced for a result or, until it is posted, what its allocation expects."""
    is_preview = run.pk == delivery.preview_id != delivery.final_run_id
    advanced = None if is_preview else posted.debts(run)
    return int(run.totals["debt"]) if advanced is None else sum(advanced.values())
