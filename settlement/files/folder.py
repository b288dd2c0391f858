"""An expiry as a folder: expiry.toml, and a file of each kind beside it."""

import re
import tomllib
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from settlement.files import kinds, names
from tahvil.message import Message, Problem, Refused, refuse_if
from tahvil.persian.dates import Day
from tahvil.tables import cells
from tahvil.tables.sheets import check_size

SETTINGS = "expiry.toml"
MOST_TOML_BYTES = 256 * 1024
MOST_KEY_PARTS = 16  # the parser's memory grows with the square of a dotted key's length
_KEY_PART = r"""\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(f"(?:{_KEY_PART}){{{MOST_KEY_PARTS}}}")


@dataclass(frozen=True)
class Folder:
    files: dict[str, Path]  # by kind
    strays: list[str]  # tables with another name, which may be misnamed
    product: str
    last_trading_day: Day
    deliverables: list[str] | None = None
    reference_price: int | None = None
    usd_per_tonne: Decimal | None = None
    usd_buy: Decimal | None = None
    usd_sell: Decimal | None = None
    spot_price: int | None = None
    seed: str | None = None
    future_margin: int | None = None

    def content(self, kind: str) -> bytes:
        return content(self.files[kind])


def content(path: Path) -> bytes:
    try:
        check_size(path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        message = Message("The file cannot be read: %(error)s.", error=str(error.strerror))
    except Refused as refusal:
        message = refusal.problems[0].message
    raise Refused(Problem(message, path.name))


def _amount(cell: Any) -> Decimal:
    if (value := cells.decimal(cell)) <= 0:
        raise Refused(Message("“%(value)s” must be more than zero.", value=str(cell)))
    return value


def _assets(value: Any) -> list[str]:
    if not isinstance(value, list) or not value:
        raise Refused(Message("Write a list of asset symbols."))
    return [cells.code(asset) for asset in value]


PARSERS: dict[str, Callable[[Any], Any]] = {
    "product": cells.code,
    "last_trading_day": cells.day,
    "deliverables": _assets,
    "reference_price": cells.positive,
    "usd_per_tonne": _amount,
    "usd_buy": _amount,
    "usd_sell": _amount,
    "spot_price": cells.positive,
    "seed": cells.code,
    "future_margin": cells.positive,
}


def is_table(file: Path) -> bool:
    return file.suffix.lower() in names.EXTENSIONS and file.is_file()


def read_toml(path: Path, name: str) -> dict[str, Any]:
    """Read a TOML file. `name` is how problems name it."""
    try:
        with path.open("rb") as file:
            return parse_toml(file.read(MOST_TOML_BYTES + 1), name)
    except OSError as error:
        message = Message("The file cannot be read: %(error)s.", error=str(error.strerror))
        raise Refused(Problem(message, name)) from None


def parse_toml(data: bytes, name: str) -> dict[str, Any]:
    """Parse TOML that is within the limits, with its decimals as text. `name` is how problems name it."""
    try:
        if len(data) > MOST_TOML_BYTES:
            message = Message("The file is larger than %(most)s kB.", most=MOST_TOML_BYTES // 1024)
        elif _LONG_KEY.search(text := data.decode("utf-8-sig")):
            message = Message("A dotted key has more than %(most)s parts.", most=MOST_KEY_PARTS)
        elif re.search(r"\\(?:u0000|U00000000)", text):  # no database stores it
            message = Message("It holds the character \\u0000. Take it out.")
        else:
            return tomllib.loads(text, parse_float=str)
    except ValueError as error:
        message = Message("This is not TOML in UTF-8: %(error)s", error=str(error)[:200])
    except RecursionError:
        message = Message("Its lists or tables are nested too deeply.")
    raise Refused(Problem(message, name))


def parsed(
    written: Mapping[str, Any], parsers: Mapping[str, Callable[[Any], Any]], needed: Iterable[str], where: str
) -> dict[str, Any]:
    """One table of a TOML file, typed. Refuses with every problem."""
    values = {}
    problems = [
        Problem(Message("“%(key)s” is missing.", key=key), where) for key in needed if key not in written
    ]
    for key, value in written.items():
        try:
            if key not in parsers:  # a misspelt reference_price must not pass unseen
                raise Refused(Message("This is not one of: %(keys)s.", keys=", ".join(parsers)))
            values[key] = parsers[key](value)
        except Refused as refusal:
            problems.append(Problem(refusal.problems[0].message, f"{where}, {key[:80]}"))
    refuse_if(problems)
    return values


def open_folder(path: Path, described: Collection[Path] = ()) -> Folder:
    """`described` are the files that a source reads, whatever their names say."""
    if not path.is_dir():
        raise Refused(Message("“%(path)s” is not a folder.", path=str(path)))
    files: dict[str, Path] = {}
    others = [file for file in sorted(path.iterdir()) if file not in described]
    for file in others:
        kind = file.stem.lower()
        if (
            kind in kinds.COLUMNS
            and file.suffix.lower() in names.EXTENSIONS
            and files.setdefault(kind, file) != file
        ):
            raise Refused(
                Message(
                    "Both %(one)s and %(other)s are here. Keep one.", one=files[kind].name, other=file.name
                )
            )
    strays = [
        f.name
        for f in others
        if f.suffix and f.suffix.lower() in names.EXTENSIONS and f not in files.values()
    ]
    written = read_toml(path / SETTINGS, SETTINGS)
    return Folder(files, strays, **parsed(written, PARSERS, ("product", "last_trading_day"), SETTINGS))
