"""Template filters, available in every template. They also take values as JSON stores them."""

from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from typing import Any

from django import template
from django.template.base import Parser, Token, render_value_in_context
from django.templatetags import i18n
from django.utils.html import format_html
from django.utils.safestring import SafeString

from tahvil.persian import dates, display, numbers
from tahvil.plurals import agree

register = template.Library()
NOTHING = "—"


def _when(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return datetime.fromisoformat(value) if ":" in value else dates.parse_day(value)


def _exact(value: Any) -> Any:
    return Decimal(value) if isinstance(value, str) else value


def _filter(name: str, show: Callable[[Any], str]) -> None:
    register.filter(name, lambda value: NOTHING if value is None or value == "" else show(value))


_filter("num", lambda value: display.number(_exact(value)))
_filter("signed", lambda value: display.number(value, signed=True))
_filter("change", lambda value: display.number(value, signed=True) if value else NOTHING)
_filter("unsigned", lambda value: display.number(abs(value)))
_filter("figure", lambda value: display.number(value) if value else NOTHING)
_filter("percent", lambda value: display.percent(_exact(value)))
_filter("words", lambda value: numbers.in_words(abs(value)))
_filter("digits", display.digits)
_filter("code", lambda value: format_html('<bdi class="code">{}</bdi>', display.code(str(value))))
_filter("day", lambda value: display.day(_when(value)))
_filter("weekday", lambda value: display.weekday(_when(value)))
_filter("clock", lambda value: display.clock(_when(value)))
_filter("moment", lambda value: display.moment(_when(value)))
_filter("say", display.say)
register.filter("translated", display.translated)


@register.simple_tag
def comma() -> str:
    return display.comma()


class _Agreeing(template.Node):
    """Django's `blocktranslate`, whose English agrees with a value of one."""

    def __init__(self, block: i18n.BlockTranslateNode) -> None:
        self.block = block

    def render(self, context: template.Context) -> str:
        if display.is_persian() or self.block.plural:
            return self.block.render(context)
        sentence, names = self.block.render_token_list(self.block.singular)
        given = {name: value.resolve(context) for name, value in self.block.extra_context.items()}
        values = {name: given[name] if name in given else context.get(name, "") for name in names}
        written = {name: render_value_in_context(value, context) for name, value in values.items()}
        text = agree(sentence, {name: 1 for name in names if written[name] == "1"}) % written
        if self.block.asvar:
            context[self.block.asvar] = SafeString(text)
            return ""
        return text


@register.tag
def blocktranslate(parser: Parser, token: Token) -> template.Node:
    return _Agreeing(i18n.do_block_translate(parser, token))
