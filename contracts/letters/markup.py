"""The language of wordings. It sees only plain values, and gives JSON blocks for announcements/blocks.html.

A value is put in after its line has been read, so nothing inside a value is ever taken for markup.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from tahvil.message import Message, Refused, refuse_if
from tahvil.persian.text import fold

Block = dict[str, Any]
_CONDITION = re.compile(r"\{(اگر|مگر) ([^{}]*)\}\s*")
_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")
_MARK = re.compile(r"(##|#|=|-|!|\d+\.)\s+")
_KINDS = {"#": "title", "##": "heading", "=": "row", "-": "item", "!": "note", "": "text"}
_RANKS = {"title": 1, "heading": 2, "row": 3}  # such a line governs all until the next of its rank or above


@dataclass(frozen=True)
class Names:
    """What one wording may name."""

    texts: Collection[str]
    blocks: Collection[str]  # a table, formula or list, on a line of its own
    conditions: Collection[str]
    required: Collection[str] = ()


@dataclass(frozen=True)
class WordingLine:
    number: int
    kind: str
    text: str  # with each placeholder spelled as declared; for a block, its name
    conditions: dict[str, bool] = field(default_factory=dict)

    @property
    def placeholders(self) -> list[str]:
        return [self.text] if self.kind == "block" else _PLACEHOLDER.findall(self.text)


def _declared(name: str, among: Collection[str]) -> str | None:
    return next((known for known in among if fold(known) == fold(name)), None)


def _read(number: int, text: str, names: Names) -> WordingLine:
    conditions = {}
    while found := _CONDITION.match(text):
        if not (name := _declared(found[2], names.conditions)):
            raise Refused(Message("there is no condition “%(name)s”.", name=found[2][:60]))
        conditions[name], text = found[1] == "اگر", text[found.end() :]
    if (alone := _PLACEHOLDER.fullmatch(text)) and (name := _declared(alone[1], names.blocks)):
        return WordingLine(number, "block", name, conditions)
    mark = _MARK.match(text)
    text = text[mark.end() :] if mark else text

    def spelled(found: re.Match[str]) -> str:
        if name := _declared(found[1], names.texts):
            return f"{{{name}}}"
        if _declared(found[1], names.blocks):
            raise Refused(Message("“%(name)s” must stand on a line of its own.", name=found[1]))
        raise Refused(Message("there is no placeholder “%(name)s”.", name=found[1][:60]))

    text = _PLACEHOLDER.sub(spelled, text)
    if {"{", "}"} & set(_PLACEHOLDER.sub("", text)) or text.count("**") % 2:
        raise Refused(Message("a brace or a pair of stars is not closed."))
    return WordingLine(number, _KINDS.get(mark[1] if mark else "", "clause"), text, conditions)


def parse(wording: str, names: Names) -> list[WordingLine]:
    """Refuses with every faulty line at once."""
    lines, problems = [], []
    for number, text in enumerate(wording.split("\n"), 1):
        try:
            if text.strip():
                lines.append(_read(number, text.strip(), names))
        except Refused as refusal:
            problems.append(Message("Line %(line)s: %(rest)s", line=number, rest=refusal.problems[0].message))
    problems += [
        Message("Keep “%(name)s” on a line of its own, under no condition.", name=name)
        for name in names.required
        if not any(line.placeholders == [name] for line in applying(lines, {}))
    ]
    refuse_if(problems)
    return lines


def applying(lines: list[WordingLine], values: Mapping[str, Any]) -> Iterator[WordingLine]:
    """The lines whose conditions hold. A heading or row that is left out takes its section with it."""
    skipping = 0
    for line in lines:
        rank = _RANKS.get(line.kind, 0)
        if skipping and not 0 < rank <= skipping:
            continue
        holds = all(values.get(name) is wanted for name, wanted in line.conditions.items())
        skipping = 0 if holds else rank
        if holds:
            yield line


def _runs(text: str, values: Mapping[str, Any]) -> list[Block]:
    return [
        {"text": _PLACEHOLDER.sub(lambda found: values[found[1]], part), "bold": bool(place % 2)}
        for place, part in enumerate(text.split("**"))
        if part
    ]


def fill(lines: list[WordingLine], values: Mapping[str, Any]) -> list[Block]:
    """Clauses and rows are numbered here, so a line that does not apply leaves no gap."""
    lines = list(applying(lines, values))
    missing = dict.fromkeys(name for line in lines for name in line.placeholders if values[name] is None)
    refuse_if(Message("The announcement prints “%(name)s”, which is not set.", name=name) for name in missing)
    page: list[Block] = []
    into, clauses = page, 0
    for line in lines:
        block = (
            values[line.text]
            if line.kind == "block"
            else {"kind": line.kind, "runs": _runs(line.text, values)}
        )
        if line.kind in _RANKS:
            into, clauses = page, 0
        if line.kind == "row":
            if not page or page[-1]["kind"] != "rows":
                page.append({"kind": "rows", "rows": []})
            into = []
            page[-1]["rows"].append({"runs": block["runs"], "blocks": into})
        elif block["kind"] == "clauses":  # they carry on a numbered list, or are plain paragraphs
            for text in block["texts"]:
                clauses += bool(clauses)
                runs = [{"text": text, "bold": False}]
                into.append({"kind": "clause" if clauses else "text", "number": clauses, "runs": runs})
        elif line.kind == "clause":
            clauses += 1
            into.append(block | {"number": clauses})
        else:
            into.append(block)
    return page


def words(content: Any) -> Iterator[str]:
    """Every piece of text in some blocks, for search."""
    if isinstance(content, str):
        yield content
    elif isinstance(content, list):
        for part in content:
            yield from words(part)
    elif isinstance(content, dict):
        yield from words([value for key, value in content.items() if key not in ("kind", "style")])


from contracts.letters.markup import WordingLine as Line  # noqa: E402, F401 (released name)
