"""The shipped products with their spec versions, spelled out from the shorthand of their files."""

from collections.abc import Iterable, Iterator
from typing import Any

from contracts import figures
from contracts.models import Product, SpecVersion

Entry = dict[str, Any]
FILES = ("products.toml", "futures.toml", "options.toml")


def spelled_out(files: Iterable[Entry]) -> Iterator[tuple[Entry, list[Entry]]]:
    """Each product, and each of its versions with every figure that it has."""
    latest: dict[str, Entry] = {}
    for file in files:
        for product in file["product"]:
            first, *later = product.pop("spec")
            each = file.get("each", {})
            lists = {key: each.get(key, []) + first.get(key, []) for key in ("assumed", "published")}
            versions = [_borrowing(product, each | first | lists, latest)]
            for changes in later:
                versions.append(versions[-1] | changes)
            latest[product["code"]] = versions[-1]
            yield product, versions


def _borrowing(product: Entry, given: Entry, latest: dict[str, Entry]) -> Entry:
    """The version, with what it lacks taken from the product that it is `like`."""
    published, like = given.pop("published"), latest.get(given.pop("like", ""))
    if like is None:
        return given
    shaped = Product(kind=product["kind"], future_id=0 if "future" in product else None)
    own = {name: value for name, value in given.items() if name in figures.BY_NAME}
    lacking = [
        figure.name
        for figure in figures.applying(SpecVersion(product=shaped, **own))
        if figure.name not in given and not figure.describes
    ]
    borrowed = {name: like[name] for name in lacking if name in like}
    return borrowed | given | {"assumed": given["assumed"] + [n for n in lacking if n not in published]}
