"""A source while it is being described: what the page shows of each column, and what its answers come to."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from django.http import QueryDict
from django.utils.translation import gettext as _

from settlement.files import descriptions
from settlement.files.descriptions import SIDE, SIGN, Description
from settlement.intake import samples
from settlement.intake.samples import SampleColumn
from settlement.templatetags.sources import column_label
from settlement.views.desk.layout_form import UNITS
from tahvil.message import Message, Refused, listing, refuse_if
from tahvil.persian import text as spelling
from tahvil.tables import cells, naming
from tahvil.tables.layout import RIALS

IGNORE, ROWS = "-ignore", "-rows"  # what a column may be, besides one that is read
KEEP, SKIP = "keep", "skip"  # what a value may mean, besides one of ours
_CHOSEN = (SIDE, SIGN, ROWS)  # their few values are each given a meaning from a list
_CODES = ("symbol", "asset", "broker")  # their values may be another system's codes
_MOST_CHOSEN, _MOST_CODES = 50, 2000


@dataclass
class Answer:
    """What has been said of one of the sample's columns."""

    column: SampleColumn
    role: str = ""
    unit: str = ""
    meanings: dict[str, str] = field(default_factory=dict)  # by value; "" until it is said
    was_asked: bool = False  # the page has already offered to give its values meanings

    @property
    def is_chosen(self) -> bool:
        return self.role in _CHOSEN

    @property
    def is_typed(self) -> bool:
        """Whether its meanings are typed as lines of text."""
        return self.role in _CODES or (bool(self.meanings) and self.role not in (*_CHOSEN, IGNORE, ""))

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """Its meanings, and room for a value that the sample lacks."""
        return [*self.meanings.items(), ("", "")]

    @property
    def lines(self) -> str:
        return "\n".join(f"{theirs} = {ours}" for theirs, ours in self.meanings.items())

    def choices(self) -> dict[str, str]:
        own = {
            SIDE: {"buy": _("The client buys"), "sell": _("The client sells")},
            SIGN: {"+": _("Above zero"), "-": _("Below zero")},
            ROWS: {KEEP: _("The row counts")},
        }[self.role] | {SKIP: _("The row is skipped")}
        return own | {ours: ours for ours in self.meanings.values() if ours and ours not in own}


class Draft:
    def __init__(self, kind: str, digest: str, name: str, files: str) -> None:
        self.kind, self.name, self.files = kind, name, files
        self.roles = descriptions.roles(kind)
        self.amounts = [name for name, column in self.roles.items() if column.unit == RIALS]
        self.has_times = any(column.parse is cells.moment for column in self.roles.values())
        self.answers = [Answer(column, column.guess) for column in samples.columns_of(kind, digest)]
        self.absent: list[str] = []  # ignored headings of an earlier version, which this sample lacks

    def start_from(self, old: Description) -> None:
        """Answer as an earlier version does. A column that is new to it is left to be answered."""
        self.name, self.files = old.name, old.files
        roles = dict.fromkeys(map(naming.key, old.ignore), IGNORE)
        roles |= dict.fromkeys(map(naming.key, old.rows), ROWS)
        roles |= {naming.key(heading): name for name, own in old.columns.items() for heading in own}
        rules = {naming.key(heading): rule for heading, rule in old.rows.items()}
        values = {naming.key(heading): meant for heading, meant in old.values.items()}
        for answer in self.answers:
            key = naming.key(answer.column.heading)
            answer.role = roles.pop(key, "")
            answer.unit, answer.meanings = str(old.units.get(answer.role, "")), dict(values.get(key, {}))
            if rule := rules.get(key):
                kept = {value: KEEP if answer.role == ROWS else value for value in rule.keep}
                answer.meanings = kept | answer.meanings | dict.fromkeys(rule.skip, SKIP)
        self.absent = [heading for heading in old.ignore if naming.key(heading) in roles]

    def read(self, posted: QueryDict) -> None:
        """Take the page's answers. Meanings that were given under another role are dropped."""
        self.name, self.files = posted.get("name", ""), posted.get("files", "")
        for place, answer in enumerate(self.answers):
            role = posted.get(f"role{place}", "")
            answer.role = role if role in (*self.roles, IGNORE, ROWS) else ""
            answer.unit = posted.get(f"unit{place}", "") if answer.role in self.amounts else ""
            answer.meanings, answer.was_asked = {}, posted.get(f"was{place}") == answer.role
            if answer.was_asked and answer.role not in (IGNORE, ""):
                pairs = zip(posted.getlist(f"theirs{place}"), posted.getlist(f"ours{place}"), strict=False)
                for theirs, ours in (*pairs, *_pairs(posted.get(f"lines{place}", ""))):
                    if theirs or ours:
                        answer.meanings[spelling.code(theirs)] = ours.strip()

    def ask_of_values(self) -> None:
        """Add each value of the sample that needs a meaning, with the meaning if Tahvil knows it."""
        parsers = {column.name: column.parse for column in samples.known_for(self.kind).columns(self.kind)}
        for answer in self.answers:
            new = [value for value in answer.column.values if value not in answer.meanings]
            if answer.is_chosen and len(answer.column.values) <= _MOST_CHOSEN:
                answer.meanings |= {value: self._guess(answer.role, value) for value in new}
            elif answer.is_typed and not answer.was_asked and len(new) <= _MOST_CODES:
                parse = parsers.get(answer.role, self.roles[answer.role].parse)
                meant = {value: value if cells.tried(parse, value) else "" for value in new}
                if answer.meanings or not all(meant.values()):
                    answer.meanings |= meant

    def _guess(self, role: str, value: str) -> str:
        if role == ROWS:
            return ""
        meant = cells.tried(self.roles[role].parse, value)
        return {"long": "buy", "short": "sell", 1: "+", -1: "-"}.get(meant, "")

    def role_choices(self) -> dict[str, str]:
        own = {name: column_label(column) for name, column in self.roles.items()}
        return own | {ROWS: _("Says which rows count"), IGNORE: _("Not needed")}

    def unit_choices(self) -> dict[str, str]:
        imported = {answer.unit: answer.unit for answer in self.answers if answer.unit not in UNITS}
        return {unit: str(label) for unit, label in UNITS.items()} | imported

    def _unanswered(self) -> Iterator[Message]:
        if open_columns := [one.column.heading or "—" for one in self.answers if not one.role]:
            yield Message("Say what these columns hold: %(headings)s.", headings=listing(open_columns))
        for answer in self.answers:
            heading = answer.column.heading
            if answer.is_chosen and len(answer.column.values) > _MOST_CHOSEN:
                yield Message("“%(heading)s” has too many values to be this.", heading=heading)
            elif unsaid := [theirs or "—" for theirs, ours in answer.meanings.items() if not ours]:
                yield Message(
                    "Say what these values of “%(heading)s” mean: %(values)s.",
                    heading=heading,
                    values=listing(unsaid),
                )

    def description(self) -> Description:
        """What the answers come to. Refuses while any is missing."""
        refuse_if(self._unanswered())
        written: dict[str, Any] = {"columns": {}, "ignore": [], "values": {}, "rows": {}, "units": {}}
        for answer in _dates_first(self.answers):
            heading, meanings = answer.column.heading, answer.meanings
            kept = {theirs: ours for theirs, ours in meanings.items() if ours != SKIP}
            if answer.role == IGNORE:
                written["ignore"].append(heading)
                continue
            if answer.role == ROWS or len(kept) < len(meanings):
                written["rows"][heading] = {KEEP: [*kept], SKIP: [one for one in meanings if one not in kept]}
            if answer.role != ROWS:
                written["columns"].setdefault(answer.role, []).append(heading)
                written["values"] |= {heading: kept} if kept else {}
                written["units"] |= {answer.role: answer.unit} if answer.unit else {}
        written["ignore"] += self.absent
        try:
            return descriptions.parse({"name": self.name, "kind": self.kind, "files": self.files, **written})
        except Refused as refusal:
            raise Refused(*(problem.message for problem in refusal.problems)) from None


def _dates_first(answers: Sequence[Answer]) -> list[Answer]:
    """Of two columns that hold one moment, a description names the date's first."""
    return sorted(answers, key=lambda answer: not all(map(cells.bare_day, answer.column.values[:5])))


def _pairs(lines: str) -> Iterator[tuple[str, str]]:
    """Each line is `theirs = ours`, or two cells pasted from a spreadsheet."""
    for line in filter(str.strip, lines.splitlines()):
        theirs, *ours = re.split("[=\t]", line, maxsplit=1)
        yield theirs, "".join(ours)
