"""An underlying's price, which both a day's margins and an expiry's reference price rest on."""

from collections.abc import Iterable, Sequence

from settlement.rules.values import Price
from tahvil.message import Message, Refused, listing
from tahvil.money import divide


def underlying_price(
    deliverables: Sequence[str], per_unit: int, prices: Iterable[Price]
) -> tuple[int, Message]:
    """The price of one unit, from the closes of its deliverables."""
    quoted = {price.asset: price for price in prices if price.asset in deliverables}
    if not deliverables:
        raise Refused(Message("This expiry has no deliverables."))
    if missing := [asset for asset in deliverables if asset not in quoted]:
        raise Refused(
            Message(
                "There is no price for %(assets)s. Add it to the prices file, or enter the reference price.",
                assets=listing(missing),
            )
        )
    if len(quoted) == 1:
        [only] = quoted.values()
        return per_unit * only.close, Message(
            "%(per_unit)s × the close of %(close)s.", per_unit=per_unit, close=only.close
        )
    volume = sum(price.volume for price in quoted.values())
    if not volume:
        raise Refused(
            Message("No deliverable has any volume, so there is no mean. Enter the reference price.")
        )
    value = sum(price.close * price.volume for price in quoted.values())
    working = Message(
        "%(per_unit)s × the value traded, %(value)s, ÷ the volume, %(volume)s.",
        per_unit=per_unit,
        value=value,
        volume=volume,
    )
    return divide(per_unit * value, volume), working
