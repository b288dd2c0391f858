"""English names for the Persian names of products and months that stored messages and results hold."""

import re

from contracts.models import Product
from tahvil.persian import display
from tahvil.persian.dates import MONTHS

_TITLE = re.compile(rf"(اختیار|آتی) (.+)، (?:سررسید|تحویل) ({'|'.join(MONTHS)}) (\d{{4}})")


def commodity(name: str) -> str:
    known = Product.objects.filter(name=name).exclude(name_en="")
    return known.values_list("name_en", flat=True).first() or name


def expiry(title: str) -> str:
    """«اختیار سکه طلا، سررسید آبان ۱۴۰۲» is "Gold coin option, Aban 1402". Other text is left as it is."""
    if not (found := _TITLE.fullmatch(title)):
        return title
    kind, name, month, year = found.groups()
    product = f"{commodity(name)} {'option' if kind == 'اختیار' else 'future'}"
    return f"{product}, {display.month(int(year), MONTHS.index(month) + 1)}"
