"""Inputs and results as JSON. A run keeps these for ever, so every later release must read them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from datetime import UTC, datetime
from decimal import Decimal
from itertools import starmap
from typing import Any

import msgspec

from settlement.rules.expiry import opened
from settlement.rules.expiry.inputs import Inputs, Pricing, Request, SecondDay, Series, Terms
from settlement.rules.expiry.reference import with_spot
from settlement.rules.expiry.results import (
    ExpiryAccount,
    Leg,
    Match,
    Means,
    Move,
    Rejection,
    Result,
    Stake,
    Transfer,
)
from settlement.rules.values import Cash, Client, Holding, Lot, Price, Row, as_rows
from tahvil.hashing import plain, timed_rows

FORMAT = 1
_RATES = ("broker_fee", "exchange_fee", "damages", "vat")
_DOLLARS = ("usd_per_tonne", "usd_buy", "usd_sell")
# These are written as objects, and take less time to make than dictionaries.
_Match, _Transfer = (msgspec.defstruct(row.__name__, row._fields, gc=False) for row in (Match, Transfer))


def _written(value: Terms | Pricing, last_released: str) -> dict[str, Any]:
    """Its fields, less the later ones at their defaults, so that a run under older rules hashes as it did."""
    names = list(vars(value))
    later = fields(value)[names.index(last_released) + 1 :]
    usual = {field.name for field in later if getattr(value, field.name) == field.default}
    return {name: getattr(value, name) for name in names if name not in usual}


def pricing_to_json(pricing: Pricing) -> dict[str, Any]:
    dollars = {
        name: None if getattr(pricing, name) is None else str(getattr(pricing, name)) for name in _DOLLARS
    }
    return _written(pricing, "usd_sell") | dollars


def terms_to_json(terms: Terms) -> dict[str, Any]:
    rates = {name: f"{getattr(terms, name).normalize():f}" for name in _RATES}
    return {
        **_written(terms, "vat_buyer"),
        **rates,
        "requests_due": terms.requests_due.astimezone(UTC).isoformat(),
    }


def terms_from_json(data: Mapping[str, Any]) -> Terms:
    typed: dict[str, Any] = {name: Decimal(data[name]) for name in _RATES}
    typed |= {
        "deliverables": tuple(data["deliverables"]),
        "requests_due": datetime.fromisoformat(data["requests_due"]),
    }
    return Terms(**{**data, **typed})


def _timed(rows: Iterable[Lot | Request]) -> list[Sequence[Any]]:
    return [(*row[:-1], row[-1].isoformat()) for row in rows]


def _untimed(row_type: type[Row], rows: Iterable[Sequence[Any]]) -> list[Row]:
    return as_rows(row_type, ((*row[:-1], datetime.fromisoformat(row[-1])) for row in rows))


def inputs_to_json(inputs: Inputs) -> dict[str, Any]:
    return {
        **vars(inputs),
        "format": FORMAT,
        "terms": terms_to_json(inputs.terms),
        "lots": _timed(inputs.lots),
        "requests": _timed(inputs.requests),
        "pricing": pricing_to_json(inputs.pricing),
        "second_day": inputs.second_day and vars(inputs.second_day),
    }


def inputs_to_bytes(inputs: Inputs) -> bytes:
    """Write the canonical form of `inputs_to_json`, without making an object for each lot."""
    return plain(inputs_to_json(replace(inputs, lots=())) | {"lots": timed_rows(inputs.lots)})


def inputs_from_json(data: Mapping[str, Any]) -> Inputs:
    pricing, second = data["pricing"], data["second_day"]
    dollars = {name: pricing[name] and Decimal(pricing[name]) for name in _DOLLARS}
    return Inputs(
        terms=terms_from_json(data["terms"]),
        series=list(map(Series._make, data["series"])),
        clients=list(map(Client._make, data["clients"])),
        lots=_untimed(Lot, data["lots"]),
        requests=_untimed(Request, data["requests"]),
        **_figures(data),
        pricing=Pricing(**{**pricing, **dollars, "prices": list(map(Price._make, pricing["prices"]))}),
        second_day=second and SecondDay(**{**second, **_figures(second)}),
    )


def _figures(data: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "holdings": list(map(Holding._make, data["holdings"])),
        "cash": list(map(Cash._make, data["cash"])),
    }


def account_from_json(data: Sequence[Any]) -> ExpiryAccount:
    *totals, means, second, stakes, legs, moves, rejections = data
    lists: Any = zip((Stake, Leg, Move, Rejection), (stakes, legs, moves, rejections), strict=True)
    days = (Means._make(means), second and Means._make(second))
    return ExpiryAccount._make((*totals, *days, *(list(map(kind._make, rows)) for kind, rows in lists)))


def particulars(inputs: Inputs, result: Result) -> dict[str, Any]:
    """What only some products have: a spot price, a seed, or the futures positions that were opened."""
    terms = with_spot(inputs.terms, inputs.pricing)
    found: dict[str, Any] = {"spot_price": terms.spot, "seed": terms.seed}
    found = {name: value for name, value in found.items() if value}
    if terms.on_future:
        lots = opened.lots(terms, {one.symbol: one for one in inputs.series}, result.accounts)
        found["future_margin"] = terms.future_margin
        found["opened"] = [dict(zip(Lot._fields, row, strict=True)) for row in _timed(lots)]
    return found


def summary(result: Result, inputs: Inputs | None = None) -> dict[str, Any]:
    """The public form of a result, which `rehearse --json` prints. `inputs` adds its `particulars`."""
    return msgspec.to_builtins(_summary(result, inputs))


def _summary(result: Result, inputs: Inputs | None) -> dict[str, Any]:
    return {
        "reference_price": result.reference_price,
        "matches": list(starmap(_Match, result.matches)),
        "rejected": [{"client": r.client, "symbol": r.symbol, "reason": r.reason} for r in result.rejected],
        "clients": {
            account.client: {"cash": account.cash, "asset": account.asset, "physical": account.physical}
            for account in result.accounts
            if account.legs
        },
        "fees": result.fees._asdict(),
        "transfers": list(starmap(_Transfer, result.transfers)),
        "debts": {account.client: account.debt for account in result.accounts if account.debt},
        **(particulars(inputs, result) if inputs else {}),
    }


def summary_text(result: Result, inputs: Inputs | None = None) -> str:
    """The `summary` on one line, spelt as `json.dumps` would, in a fifth of the time."""
    return msgspec.json.format(msgspec.json.encode(_summary(result, inputs)), indent=0).decode()
