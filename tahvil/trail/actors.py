"""Who did a thing: a user, or the clock."""

from django import template
from django.utils.translation import gettext

CLOCK = "(clock)"  # no person can be given a name with brackets
register = template.Library()


@register.filter
def who(actor: object) -> str:
    """A user, or a user's name, as a page shows it."""
    return gettext("Automatic") if str(actor) == CLOCK else str(actor or "")
