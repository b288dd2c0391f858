"""What a source says of its files, and that as sources.toml."""

import glob
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from settlement.files import folder, kinds, names
from tahvil.message import Message, Problem, Refused, listing, refuse_if
from tahvil.persian import text as spelling
from tahvil.tables import cells, naming
from tahvil.tables.layout import RIALS, Column
from tahvil.tables.sheets import Cell

FILE = "sources.toml"
MOST_SOURCES = 200
IDENTITIES = ("client", "iban", "national_id")  # each says whose a row is
SIDE, SIGN, DAY = "side", "sign", "day"
_SIGNS = {"+": 1, "-": -1}


class RowRule(NamedTuple):
    """The values of one column that make a row count, and those that do not."""

    keep: tuple[str, ...] = ()
    skip: tuple[str, ...] = ()


@dataclass(frozen=True)
class Description:
    """One system's files of one kind."""

    name: str
    kind: str
    files: str  # a pattern of names, such as DEAL_*.txt
    columns: Mapping[str, tuple[str, ...]]  # each column's heading, or those of a date and of its time
    ignore: tuple[str, ...] = ()  # headings
    values: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by heading: theirs to ours
    rows: Mapping[str, RowRule] = field(default_factory=dict)  # by heading
    units: Mapping[str, int] = field(default_factory=dict)  # by column: rials to one of the file's

    def fits(self, name: str) -> bool:
        """Whether a file of this name is one of the source's, whatever its case and digits."""
        return fnmatchcase(spelling.code(name).casefold(), spelling.code(self.files).casefold())

    def written(self) -> dict[str, Any]:
        """As plain data, which `parse` reads back."""
        optional = {
            "ignore": list(self.ignore),
            "units": dict(self.units),
            "values": {heading: dict(own) for heading, own in self.values.items()},
            "rows": {
                heading: {"keep": list(rule.keep), "skip": list(rule.skip)}
                for heading, rule in self.rows.items()
            },
        }
        return {
            "name": self.name,
            "kind": self.kind,
            "files": self.files,
            "columns": {name: own[0] if len(own) == 1 else list(own) for name, own in self.columns.items()},
            **{key: value for key, value in optional.items() if value},
        }


def pattern_of(name: str) -> str:
    """A pattern that a file's name suggests: DEAL_14030701_2.txt gives DEAL_*.txt."""
    return re.sub(r"\d+(?:[-_.]\d+)*", "*", glob.escape(spelling.code(name)))


def matching(sources: Iterable[Description], name: str) -> Description | None:
    """The one source whose files have such a name. Two are refused."""
    found = [source for source in sources if source.fits(name)]
    if len(found) > 1:
        message = Message(
            "This name fits more than one source: %(names)s. Make their file names differ.",
            names=listing(source.name for source in found),
        )
        raise Refused(Problem(message, name))
    return found[0] if found else None


def _sign(cell: Cell) -> int:
    if (written := cells.plain(cell)) not in _SIGNS:
        raise Refused(Message("“%(value)s” is not one of: %(words)s.", value=written, words="+ / -"))
    return _SIGNS[written]


def signed_column(kind: str) -> Column | None:
    """The column that a column of signs belongs to: the first whose figures may be below zero."""
    return next((column for column in kinds.COLUMNS[kind] if column.parse is cells.integer), None)


def roles(kind: str) -> dict[str, Column]:
    """What a source may say that a column is: one of the kind's own, or one that only a source can name."""
    of_clients = {column.name: column for column in kinds.COLUMNS[kinds.CLIENTS]}
    found = {column.name: column for column in kinds.COLUMNS[kind]}
    if kind == kinds.TRADES:
        side = next(column for column in kinds.COLUMNS[kinds.POSITIONS] if column.name == SIDE)
        found |= {"client": of_clients["client"], SIDE: Column(SIDE, "خرید یا فروش", side.parse)}
    if "client" in found:
        found |= {name: of_clients[name] for name in IDENTITIES if name not in found}
    if signed_column(kind):
        found[SIGN] = Column(SIGN, "علامت", _sign, literal=True)
    if kind not in kinds.FROM_BROKERS:
        found[DAY] = Column(DAY, "تاریخ", cells.day)
    return found


def _text(value: Any) -> str:
    if isinstance(value, dict | list | bool) or len(text := spelling.tidy(str(value))) > 200:
        raise Refused(Message("Write a text of up to 200 characters here, in quotes."))
    return text


def _name(value: Any) -> str:
    if not 0 < len(name := _text(value)) <= 100:
        raise Refused(Message("Write a name of up to 100 characters."))
    return name


def _kind(value: Any) -> str:
    if (kind := _text(value)) not in kinds.COLUMNS:
        raise Refused(Message("This is not one of: %(keys)s.", keys=", ".join(kinds.COLUMNS)))
    return kind


def _pattern(value: Any) -> str:
    if not (pattern := _text(value)).strip("*?.") or "/" in pattern or "\\" in pattern:
        raise Refused(
            Message("Write a file's name with * for what changes, such as DEAL_*.txt, and no folder.")
        )
    return pattern


def _texts(value: Any) -> tuple[str, ...]:
    return tuple(map(_text, value if isinstance(value, list) else [value]))


def _table(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise Refused(Message('Write a table here, such as { a = "b" }.'))
    return {_text(key): own for key, own in value.items()}


def _meanings(value: Any) -> dict[str, str]:
    meant: dict[str, str] = {}
    for theirs, ours in _table(value).items():
        if meant.setdefault(spelling.code(theirs), _text(ours)) != _text(ours):
            raise Refused(Message("“%(value)s” is listed twice.", value=theirs))
    return meant


def _row_rule(value: Any) -> RowRule:
    given = {key: tuple(map(spelling.code, _texts(own))) for key, own in _table(value).items()}
    if not given or given.keys() - set(RowRule._fields):
        raise Refused(Message("List the values under keep and skip, and nothing else."))
    rule = RowRule(**given)
    if both := sorted(set(rule.keep) & set(rule.skip)):
        raise Refused(Message("“%(value)s” is listed twice.", value=both[0]))
    return rule


def _each(parse: Any) -> Any:
    return lambda value: {key: parse(own) for key, own in _table(value).items()}


_PARSERS = {
    "name": _name,
    "kind": _kind,
    "files": _pattern,
    "columns": _each(_texts),
    "ignore": _texts,
    "values": _each(_meanings),
    "rows": _each(_row_rule),
    "units": _each(lambda value: cells.integer(_text(value))),
}


def parse(written: Mapping[str, Any], where: str = "") -> Description:
    """Check one source, as `Description.written` or sources.toml gives it. Refuses with every problem."""
    source = Description(**folder.parsed(written, _PARSERS, ("name", "kind", "files", "columns"), where))
    faults = (*_column_faults(source), *_lacking(source), *_heading_faults(source), *_unit_faults(source))
    refuse_if(Problem(message, where) for message in faults)
    return source


def _column_faults(source: Description) -> Iterator[Message]:
    allowed = roles(source.kind)
    for name, headings in source.columns.items():
        if name not in allowed:
            yield Message("“%(value)s” is not one of: %(words)s.", value=name, words=", ".join(allowed))
        elif not (headings and all(map(naming.key, headings))):
            yield Message("Give the heading of “%(column)s”.", column=name)
        elif len(headings) > (2 if allowed[name].parse is cells.moment else 1):
            yield Message("“%(heading)s” is chosen for more than one column.", heading=allowed[name].heading)


def _lacking(source: Description) -> Iterator[Message]:
    """A kind's columns that have no default must be there, or what stands for them."""
    given, allowed = set(source.columns), roles(source.kind)
    needed = {column.name for column in kinds.COLUMNS[source.kind] if not column.optional} - {"volume", SIDE}
    whose = [name for name in IDENTITIES if name in given and source.kind != kinds.CLIENTS]
    if len(whose) > 1:
        yield Message("Only one column can say whose a row is. Ignore the others.")
    if source.kind == kinds.TRADES and (whose or SIDE in given):
        needed = needed - {"buyer", "seller"} | {"client", SIDE}
        if given & {"buyer", "seller"}:
            yield Message("Name either the buyer and the seller, or the client and its side.")
    for name in allowed:
        if name in needed - given and not (name == "client" and whose):
            yield Message(
                "Say which column holds “%(heading)s” (%(column)s).",
                heading=allowed[name].heading,
                column=name,
            )


def _heading_faults(source: Description) -> Iterator[Message]:
    read = [heading for own in source.columns.values() for heading in own]
    for headings in ([*read, *source.ignore], source.values, source.rows):
        counts = Counter(map(naming.key, headings))
        for heading in dict.fromkeys(one for one in headings if counts[naming.key(one)] > 1):
            yield Message("“%(value)s” is listed twice.", value=heading)
    single = {naming.key(own[0]) for own in source.columns.values() if len(own) == 1}
    for heading in source.values:
        if naming.key(heading) not in single:
            yield Message(
                "Values are given for “%(heading)s”, which is not read as a column.", heading=heading
            )


def _unit_faults(source: Description) -> Iterator[Message]:
    allowed = roles(source.kind)
    for name, factor in source.units.items():
        column = allowed.get(name) if name in source.columns else None
        least = -1 if column and column.parse is cells.integer else 1
        if not column or column.unit != RIALS or not factor or factor < least:
            yield Message("“%(heading)s” cannot be in that unit.", heading=column.heading if column else name)


def from_toml(data: bytes, file: str = FILE) -> list[Description]:
    """Every source of a sources.toml. Refuses with every problem."""
    written = folder.parse_toml(data, file)
    tables = written.pop("source", None)
    if written or not isinstance(tables, list) or not all(isinstance(one, dict) for one in tables):
        raise Refused(Problem(Message("List the sources, and nothing else, each under [[source]]."), file))
    if len(tables) > MOST_SOURCES:
        raise Refused(Problem(Message("There are more than %(most)s sources.", most=MOST_SOURCES), file))
    sources, problems = [], []
    for place, table in enumerate(tables, 1):
        try:
            sources.append(parse(table, f"{file}, source {place}"))
        except Refused as refusal:
            problems += refusal.problems
    for name, count in Counter(source.name for source in sources).items():
        if count > 1:
            problems.append(Problem(Message("“%(value)s” is listed twice.", value=name), file))
    refuse_if(problems)
    return sources


def to_toml(sources: Iterable[Description]) -> str:
    return tomli_w.dumps({"source": [source.written() for source in sources]})


def in_folder(path: Path) -> list[Description]:
    """The sources of a market's or an expiry's folder. It need have none."""
    return from_toml(folder.content(path / FILE)) if (path / FILE).exists() else []


def files_of(path: Path) -> dict[Path, Description]:
    """The files of an expiry's folder that its own sources describe."""
    sources = in_folder(path)
    files = [file for file in sorted(path.iterdir()) if file.is_file()] if sources else []
    found = {file: matching(sources, file.name) for file in files if _may_be_described(file.name)}
    return {file: source for file, source in found.items() if source}


def _may_be_described(name: str) -> bool:
    return not (name in (FILE, folder.SETTINGS) or names.is_litter(name) or names.is_unfinished(name))
