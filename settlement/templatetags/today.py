"""Pieces of Today that other cards use."""

from django import template

from settlement.today.expiries import underway

register = template.Library()


@register.simple_tag
def overdue_deliveries() -> set[int]:
    return {view.delivery.pk for view in underway() if view.overdue}
