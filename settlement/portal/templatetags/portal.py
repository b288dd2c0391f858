from django import template

from settlement.portal import codes

register = template.Library()
register.simple_tag(codes.is_on, name="signs_in_by_code")
