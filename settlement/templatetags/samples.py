from typing import Any

from django import template

from contracts.services.samples import Sample
from settlement.book.listed_terms import margin_terms
from settlement.rules.day import margin
from settlement.rules.values import CALL

register = template.Library()


@register.simple_tag
def margin_of(sample: Sample) -> dict[str, Any]:
    """A sample contract's margins and their working, by the rules that close a day."""
    terms, on_future = margin_terms(sample.spec), sample.spec.product.is_on_future
    if sample.strike:
        each, working = margin.of_option(terms, CALL, sample.strike, sample.price, sample.close, on_future)
    else:
        each, working = margin.of_future(terms, [sample.price])
    return {**each._asdict(), "working": working}
