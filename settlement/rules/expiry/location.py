"""Where a seller's goods lie, by the facts of a run."""

from collections.abc import Mapping
from typing import Any, NamedTuple

Facts = Mapping[str, Any]  # a run's: see `spec_terms.describe`


class Origin(NamedTuple):
    warehouse_code: str  # empty if the warehouse is not known here
    warehouse: str
    address: str
    receipt: str = ""


def of_seller(facts: Facts, seller: str, asset: str) -> Origin:
    """Tell where a seller's holding lies: where its row says, or else at the deliverable's own warehouse."""
    listed = facts["assets"][asset]
    usual = Origin(listed["warehouse_code"], listed["warehouse"], listed["address"])
    if (stated := facts.get("origins", {}).get(asset, {}).get(seller)) is None:
        return usual
    origin = Origin(*stated)
    return origin if origin.warehouse else usual._replace(receipt=origin.receipt)
