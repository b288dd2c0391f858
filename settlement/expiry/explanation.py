"""One client's account as its page and its letters show it: JSON values, in the active language."""

from collections.abc import Iterator
from math import ceil
from typing import Any

from django.utils.translation import gettext

from settlement.expiry.spec_terms import Setting
from settlement.rules.expiry import cover, money, opened
from settlement.rules.expiry.forecast import NONE_AHEAD, cash_to_bring
from settlement.rules.expiry.inputs import Series
from settlement.rules.expiry.results import DELIVERED, ExpiryAccount, Move, Stake
from settlement.rules.values import CALL, LONG
from tahvil.message import Message
from tahvil.persian.display import say

_PARTS = ("value", "vat", "cash_settlement", "damages", "broker_fee", "exchange_fee")


def role(setting: Setting, stake: Stake) -> str:
    return role_in(setting.series[stake.symbol], stake.side)


def role_in(series: Series, side: str) -> str:
    if not series.right:
        return gettext("Buyer") if side == LONG else gettext("Seller")
    if series.right == CALL:
        return gettext("Holder of a call") if side == LONG else gettext("Writer of a call")
    return gettext("Holder of a put") if side == LONG else gettext("Writer of a put")


def _amount(setting: Setting, selling: bool, amount: int) -> Message:
    return setting.reasons.counted(amount) if selling else Message("%(amount)s rials", amount=amount)


def _needed(setting: Setting, stake: Stake, contracts: int) -> int:
    """Certificates for a seller; rials for a buyer."""
    series, terms = setting.series[stake.symbol], setting.terms
    if terms.gives_asset(series, stake.side):
        return contracts * terms.certificates_per_contract
    return ceil(contracts * cover.cost(terms, series, False, setting.price, stake.side))


def _in_reach(setting: Setting, stake: Stake) -> int:
    """The contracts that are covered, or still can be: only an option's holder has a second deadline."""
    return stake.due if stake.side == LONG and not setting.terms.future else stake.covered


def _cash(setting: Setting, account: ExpiryAccount) -> dict[str, int]:
    """The fees of the contracts in reach, and the rials that the client lacks for those and for cover."""
    terms, series = setting.terms, setting.series
    reached = [
        stake._replace(kept=_in_reach(setting, stake), second_day=0) for stake in account.stakes if stake.due
    ]
    to_cover, _ = cover.needs(terms, series, setting.price, reached)
    fees = sum(one.covered * setting.fee_to_bring(one.symbol, one.side) for one in reached)
    ahead = setting.ahead.get(account.client, NONE_AHEAD)
    return {"fees": fees, "lacking": cash_to_bring(account.means, to_cover, fees, ahead)}


def _duties(setting: Setting, account: ExpiryAccount, cash_lacking: int) -> Iterator[dict[str, Any]]:
    """What the client must have in place, and what it must still bring by the second deadline."""
    terms, means = setting.terms, account.means
    for selling in (True, False):
        if not (stakes := cover.in_turn(terms, account.stakes, setting.series, selling)):
            continue
        mendable = any(stake.covered < _in_reach(setting, stake) for stake in stakes)
        has = means.balance - means.blocked_margin
        if selling:
            has = means.certificates + means.physical // terms.size * terms.certificates_per_contract
        due = sum(_needed(setting, stake, stake.due) for stake in stakes)
        target = sum(_needed(setting, stake, _in_reach(setting, stake)) for stake in stakes)
        lacking = target - has if selling else cash_lacking
        yield {
            "selling": selling,
            "due": say(_amount(setting, selling, due)),
            "has": say(_amount(setting, selling, has)),
            "shortfall": say(_amount(setting, selling, due - has)) if due > has else "",
            "bring": say(_amount(setting, selling, lacking)) if mendable and lacking > 0 else "",
            "lacking": max(lacking, 0) if mendable else 0,
        }


def _stake(setting: Setting, account: ExpiryAccount, stake: Stake) -> dict[str, Any]:
    series = setting.series[stake.symbol]

    def cost(contracts: int) -> int:
        return money.default_cost(setting.terms, series, setting.price, stake.side, contracts)

    return {
        **stake._asdict(),
        "role": role(setting, stake),
        "strike": series.strike,
        "covered": stake.covered,
        "uncovered": stake.uncovered,
        "mendable": bool(stake.uncovered and stake.side == LONG and not setting.terms.future),
        "default_cost": cost(stake.uncovered),
        "default_cost_each": cost(1) if stake.due else 0,
        "reasons": [say(reason) for reason in setting.reasons.for_stake(account, stake)],
    }


def _in_default(stakes: list[dict[str, Any]]) -> dict[str, int]:
    """How many of these stakes' contracts are uncovered, and what that would cost. Empty if none."""
    sums = {"count": "uncovered", "cost": "default_cost"} if stakes else {}
    return {name: sum(stake[key] for stake in stakes) for name, key in sums.items()}


def _move(setting: Setting, client: str, move: Move) -> dict[str, Any]:
    def amount(direction: int) -> str:
        counts = max(direction * move.certificates, 0), max(direction * move.physical, 0)
        return say(setting.reasons.counted(*counts)) if any(counts) else ""

    return {
        **move._asdict(),
        **setting.facts["assets"][move.asset],
        "given": amount(-1),
        "received": amount(1),
        "parcels": [
            {
                **parcel.origin._asdict(),
                "given": parcel.quantity < 0,
                "amount": say(setting.reasons.counted(abs(parcel.quantity))),
            }
            for parcel in setting.parcels.get(client, ())
            if parcel.asset == move.asset
        ],
    }


def _opened(setting: Setting, account: ExpiryAccount) -> dict[str, Any]:
    """The futures position that exercise opens for the client, if any."""
    net = opened.position(setting.series, account) if setting.terms.on_future else 0
    if not net:
        return {}
    values: dict[str, Any] = {"count": abs(net), "symbol": setting.terms.future_symbol}
    bought = Message("A long position of %(count)s contracts in %(symbol)s", **values)
    sold = Message("A short position of %(count)s contracts in %(symbol)s", **values)
    return {"symbol": values["symbol"], "position": net, "said": say(bought if net > 0 else sold)}


def _marked(setting: Setting, account: ExpiryAccount, mark: int) -> Message:
    """What a mark is of, and between which prices, so that the client can work it out."""
    terms, price = setting.terms, setting.price
    if terms.on_future:
        net = opened.position(setting.series, account)
    else:
        net = sum(stake.position if stake.side == LONG else -stake.position for stake in account.stakes)
    if not net or mark % (net * terms.size):  # its last day was closed again, with other trades
        return Message("Marking from the last day's price to the final price")
    moved = mark // (net * terms.size)
    old, new = (price, price + moved) if terms.on_future else (price - moved, price)
    return Message(
        "Marking %(count)s futures contracts from %(old)s to %(new)s", count=abs(net), old=old, new=new
    )


def explain(setting: Setting, account: ExpiryAccount) -> dict[str, Any]:
    reasons = setting.reasons
    stakes = [_stake(setting, account, stake) for stake in account.stakes]
    mark = setting.marks.get(account.client, 0)
    cash = _cash(setting, account)
    duties = list(_duties(setting, account, cash["lacking"]))
    asks_for_cash = any(duty["bring"] and not duty["selling"] for duty in duties)
    to_give_back = " ".join(map(say, setting.to_give_back.get(account.client, ())))
    return {
        **({"to_give_back": to_give_back} if to_give_back else {}),
        **({"replaces": True} if setting.replaces else {}),
        "price": setting.price,
        "cash": account.cash + mark,
        "mark": mark,
        "marked": say(_marked(setting, account, mark)) if mark else "",
        "debt": setting.debt_of(account),
        "barred": account.means.barred,
        "stakes": stakes,
        "covered": sum(stake["covered"] for stake in stakes),
        "uncovered": sum(stake["uncovered"] for stake in stakes),
        "default_cost": sum(stake["default_cost"] for stake in stakes),
        "mendable": _in_default([stake for stake in stakes if stake["mendable"]]),
        "past_mending": _in_default(
            [stake for stake in stakes if stake["uncovered"] and not stake["mendable"]]
        ),
        "duties": duties,
        "fees_to_have": cash["fees"],
        "for_fees": 0 if asks_for_cash else cash["lacking"],  # to bring, though no cash cover is lacking
        "rejections": [
            {"symbol": one.symbol, "reason": say(reasons.for_rejection(one))} for one in account.rejections
        ],
        "legs": [
            {
                **leg._asdict(),
                "said": say(reasons.for_leg(leg)),
                "delivered": leg.outcome == DELIVERED,
                "amount": leg.value + leg.cash_settlement,
                "fees": leg.fees,
                "net": leg.net,
            }
            for leg in account.legs
        ],
        "sums": {
            **{part: sum(getattr(leg, part) for leg in account.legs) for part in _PARTS},
            "storage": -sum(move.storage for move in account.moves),
        },
        "moves": [_move(setting, account.client, move) for move in account.moves],
        "opened": _opened(setting, account),
    }
