"""A day's inputs and carry as JSON. A closing keeps these for ever, so every later release must read them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from datetime import datetime
from decimal import Decimal
from typing import Any

import msgspec

from settlement.rules.day.inputs import (
    Block,
    Carry,
    Entered,
    Inputs,
    Listed,
    Maker,
    MarginTerms,
    Month,
    Trade,
)
from settlement.rules.day.opening import Handover, Opening, Waiting
from settlement.rules.day.results import Result
from settlement.rules.values import Cash, Client, Holding, Lot, Pool, Price
from tahvil.hashing import plain, sha256, timed_rows

FORMAT = 2  # 1 had no book, and did not take the settlement window up to whole contracts
_RATES = (
    *("band", "next_band", "settlement_volume", "market_maker_share"),
    *("broker_fee", "exchange_fee", "regulator_fee"),
)
_MOMENTS = ("opens", "closes", "auction_at")
_ROWS: dict[str, Any] = {
    "series": Listed,
    "clients": Client,
    "cash": Cash,
    "holdings": Holding,
    "prices": Price,
    "requests": Block,
    "makers": Maker,
}


def lots_to_json(lots: Iterable[Lot]) -> list[Sequence[Any]]:
    return [(*lot[:-1], lot.opened_at.isoformat()) for lot in lots]


def lots_from_json(rows: Iterable[Sequence[Any]]) -> list[Lot]:
    return [Lot._make((*row, datetime.fromisoformat(when))) for *row, when in rows]


def carry_to_json(carry: Carry) -> dict[str, Any]:
    return {**vars(carry), "lots": lots_to_json(carry.lots)}


def carry_to_bytes(carry: Carry) -> bytes:
    """Write the canonical form of `carry_to_json`, without making an object for each lot."""
    return plain({**vars(carry), "lots": timed_rows(carry.lots)})


def carry_from_bytes(data: bytes) -> Carry:
    return msgspec.json.decode(data, type=Carry)


class _Figures(msgspec.Struct):
    prices: dict[str, int | None] = {}
    blocks: list[Block] = []
    margins: dict[str, dict[str, int]] = {}


def carry_but_lots(data: bytes) -> Carry:
    """Read only a carry's prices, blocks and margins. Its lots are nearly all of its size."""
    return Carry(**msgspec.structs.asdict(msgspec.json.decode(data, type=_Figures)))


def carry_from_json(data: Mapping[str, Any]) -> Carry:
    typed: dict[str, Any] = {
        "lots": lots_from_json(data["lots"]),
        "blocks": list(map(Block._make, data["blocks"])),
    }
    return Carry(**{**data, **typed})


def inputs_to_json(inputs: Inputs) -> dict[str, Any]:
    """For `canonical` or `plain`, which write rates and moments as text."""
    return {
        **vars(inputs),
        "format": FORMAT,
        "months": {code: asdict(month) for code, month in inputs.months.items()},
        "adopted": lots_to_json(inputs.adopted),
        "entered": vars(inputs.entered),
        "opening": inputs.opening and _opening_to_json(inputs.opening),
    }


def _opening_to_json(opening: Opening) -> dict[str, Any]:
    return {**vars(opening), "lots": {symbol: lots_to_json(own) for symbol, own in opening.lots.items()}}


def _opening_from_json(data: Mapping[str, Any]) -> Opening:
    typed: dict[str, Any] = {
        "waiting": list(map(Waiting._make, data["waiting"])),
        "lots": {symbol: lots_from_json(own) for symbol, own in data["lots"].items()},
        "handovers": list(map(Handover._make, data["handovers"])),
        "pools": [Pool(tuple(clients), asset, count) for clients, asset, count in data["pools"]],
        "called": {client: datetime.fromisoformat(due) for client, due in data["called"].items()},
    }
    return Opening(**{**data, **typed})


def _month(data: Mapping[str, Any]) -> Month:
    terms = data["margin"]
    typed: dict[str, Any] = {
        "margin": MarginTerms(**{**terms, **{name: Decimal(terms[name]) for name in ("a", "b", "minimum")}}),
        "deliverables": tuple(data["deliverables"]),
        **{name: data[name] and Decimal(data[name]) for name in _RATES},
        **{name: datetime.fromisoformat(data[name]) for name in _MOMENTS},
    }
    return Month(**{**data, **typed})


def inputs_from_json(data: Mapping[str, Any]) -> Inputs:
    rows: dict[str, Any] = {name: list(map(kind._make, data[name])) for name, kind in _ROWS.items()}
    return Inputs(
        day=data["day"],
        months={code: _month(month) for code, month in data["months"].items()},
        trades=[Trade(number, datetime.fromisoformat(when), *rest) for number, when, *rest in data["trades"]],
        adopted=lots_from_json(data["adopted"]),
        entered=Entered(**data["entered"]),
        opening=data.get("opening") and _opening_from_json(data["opening"]),
        whole_window=data.get("whole_window", False),
        carried=data.get("carried", ()),
        computed=data.get("computed", {}),
        **rows,
    )


def result_hash(result: Result, carry: bytes | None = None) -> str:
    """`carry` is the result's `carry_to_bytes`, for a caller that has it already."""
    return sha256(plain({**vars(result), "carry": msgspec.Raw(carry or carry_to_bytes(result.carry))}))
