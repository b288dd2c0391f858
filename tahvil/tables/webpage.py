"""The tables of an HTML page, with each cell as a person sees it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import tinycss2

from tahvil.tables import grid, shown, wording
from tahvil.tables.grid import ANYWHERE, PICTURE, STRUCK_OUT, UNCALCULATED, Broken, Budget, Cell, Sheet
from tahvil.tables.placing import Rows, figure, whole

_MOST_DEPTH = 50
_BREAKS = frozenset(("br", "p", "div", "li", "hr", "h1", "h2", "h3", "h4", "h5", "h6", "caption", "title"))
_UNSEEN = frozenset(("script", "style", "template", "noscript", "button"))
_OF_A_TABLE = frozenset(("html", "body", "table", "thead", "tbody", "tfoot", "tr", "td", "th"))
_HIDING = re.compile(
    r"display\s*:\s*none|visibility\s*:\s*(?:hidden|collapse)|mso-hide\s*:\s*all"
    r"|(?<![\w-])(?:font-size|opacity)\s*:\s*0(?:px|pt|em)?\s*(?:[;!]|$)"
)
_HIDING_CLASSES = frozenset((".hidden", ".hide", ".d-none", ".sr-only", ".visually-hidden", ".ng-hide"))
_SELECTED = re.compile(r"(?P<name>[.#][\w-]+)(?P<beside>::?(?:before|after))?$")
_ICON = re.compile(r"\b(?:fa[srb]?|glyphicon|icon|bi|mdi|k-i)\b|check|\btick(?:ed)?\b")
_SIGN_ICON = re.compile(r"minus|negative|debit|(?:^| )[-−](?: |$)|منفی|بدهکار")
_EXACT = ("data-value", "data-raw", "data-order", "data-sort", "data-sort-value")  # for a page's scripts
_NEGATIVE = re.compile(r"(?<![a-z])(?:neg|negative|minus)(?![a-z])")
_TICKED = re.compile(r"\bchecked\b|background(?:-image)?\s*:\s*url")
_LATER_PAGE = re.compile(r"(?:page\$|[?&]page=)(?:2|next)\b")
_SPACER = re.compile(r"blank|spacer|pixel|transparent")


def _written(tokens: Sequence[tinycss2.ast.Node]) -> str:
    """The text of some CSS, without what it has in brackets or comments: nothing here depends on those."""
    nested = ("function", "() block", "[] block", "{} block")
    kept = [token for token in tokens if token.type not in ("comment", "error")]
    return "".join("()" if token.type in nested else token.serialize() for token in kept)


class Styles:
    """Tells which of a page's elements are hidden or struck out."""

    def __init__(self, lowered: str) -> None:
        css = " ".join(part.partition("</style")[0].partition(">")[2] for part in lowered.split("<style")[1:])
        self.rules: dict[str, str] = dict.fromkeys(_HIDING_CLASSES, "display:none")
        self.added: list[str] = []  # the texts that the style sheet draws
        self.signs: list[str] = []  # the classes that draw a minus or a bracket
        for rule in tinycss2.parse_stylesheet(css[:500_000]):
            if rule.type == "qualified-rule":  # an @media rule may be for paper or a phone
                self._learn(rule)

    def _learn(self, rule: tinycss2.ast.QualifiedRule) -> None:
        said = [one for one in tinycss2.parse_blocks_contents(rule.content) if one.type == "declaration"]
        body = ";".join(f"{one.name}:{_written(one.value)}" for one in said)
        drawn = [
            token.value
            for one in said
            for token in one.value
            if one.name == "content" and token.type == "string" and 0 < len(token.value) <= 80
        ]
        self.added += drawn
        for selector in _written(rule.prelude).split(","):
            if not (last := _SELECTED.search(selector.strip()[-200:])):
                continue
            if not last["beside"]:
                self.rules[last["name"]] = f"{self.rules.get(last['name'], '')};{body}"
            elif last["name"].startswith(".") and {"-", "−", "("} & set(drawn):
                self.signs.append(last["name"][1:])

    def of(self, given: dict[str, str]) -> str:
        names = [f".{name}" for name in given.get("class", "").split()] + [f"#{given.get('id')}"]
        return ";".join(
            [*(self.rules.get(name.lower(), "") for name in names), given.get("style", "").lower()]
        )

    def hides(self, given: dict[str, str]) -> bool:
        return "hidden" in given or bool(_HIDING.search(self.of(given)))

    def strikes(self, tag: str, given: dict[str, str]) -> bool:
        return tag in ("del", "s", "strike") or (bool(given) and "line-through" in self.of(given))


@dataclass
class _Cell:
    """Gathers what a person sees in one cell of a page."""

    given: dict[str, str]
    parts: list[str] = field(default_factory=list)
    otherwise: Cell = ""  # what it is if it has no text
    drawn_sign: bool = False  # an icon in it may be a minus

    def add(self, text: str, new_element: bool) -> None:
        # Digits of two elements may be a figure and a sort key, hidden by a style sheet that was not sent.
        if new_element and text[:1].isdigit() and self.parts and self.parts[-1][-1:].isdigit():
            self.parts.append("\n")
        self.parts.append(text)

    def meet(self, tag: str, given: dict[str, str]) -> None:
        """Takes what an element shows in place of text."""
        kind = given.get("type", "text").lower()
        if tag == "input" and kind in ("checkbox", "radio"):
            self.parts.append("☑" if "checked" in given else "☐")
        elif given.get("aria-checked") in ("true", "false"):
            self.otherwise = "☑" if given["aria-checked"] == "true" else "☐"
        elif tag == "input" and kind not in ("hidden", "button", "submit", "image", "reset"):
            self.add(given.get("value", ""), True)
        elif tag == "img":
            if not (_SPACER.search(given.get("src", "").lower()) or given.get("width") in ("0", "1")):
                self.otherwise = given.get("alt") or PICTURE
                self.drawn_sign |= bool(_SIGN_ICON.search(f"{given.get('alt')} {given.get('src')}".lower()))
        elif tag == "svg" or _ICON.search(given.get("class", "").lower()):
            self.otherwise = self.otherwise or PICTURE
            self.drawn_sign |= bool(_SIGN_ICON.search(given.get("class", "").lower()))

    def strike(self, text: str) -> None:
        if text.strip():
            self.otherwise = STRUCK_OUT

    def value(self) -> Cell:
        text = "".join(self.parts)
        lines = (" ".join(line.split()) for line in text.split("\n"))
        text = (
            re.sub(r"(?<!\d)\n|\n(?!\d)", " ", "\n".join(filter(None, lines)))
            if "\n" in text
            else next(lines)
        )
        if self.drawn_sign and re.fullmatch(r"(?!0)[\d,٬./]+", text):
            return PICTURE
        return text or self.otherwise


@dataclass
class _HtmlTable(Rows):
    cell: _Cell | None = None  # the open one
    hides_columns: bool | None = None  # whether its first row of several cells has hidden ones


class Page:
    """Rows are numbered through the whole page, as Excel shows it."""

    def __init__(self, styles: Styles) -> None:
        self.styles, self.budget = styles, Budget()
        self.page = Sheet(margins=[(ANYWHERE, f"({text.strip()})") for text in styles.added])  # in no table
        self.loose: list[str] = []
        self.open: list[_HtmlTable] = []
        self.by_width: dict[int, Sheet] = {}
        self.number = 0
        self.looks = [""]  # of each open element: "unseen", "struck" or ""
        self.new_element = self.minus = False

    def start(self, tag: str, given: dict[str, str]) -> None:
        look, self.new_element = self._look(tag, given), True
        self.looks.append(look)
        table = self.open[-1] if self.open else None
        if tag == "table":
            if len(self.open) >= _MOST_DEPTH:
                raise grid.not_a_table()
            self._end_margin()
            self.open.append(_HtmlTable(Sheet(positional=True), self.budget))
        elif tag in ("td", "th") and table:
            self._end_cell(table)
            table.cell = _Cell(given)
        elif tag == "tr" and table:
            if table.row or table.cell:
                self._end_row(table)
            self._end_margin()
            self.page.hidden_rows += bool(given) and self.styles.hides(given)
        elif tag in _BREAKS:
            self.data("\n")
        elif tag == "sup":  # a footnote's number is no digit of the figure
            self.data("^")
        if table and table.cell and not look and tag not in _OF_A_TABLE:
            table.cell.meet(tag, given)
        if given and not look:
            self._meet(given, table.cell if table else None)

    def _meet(self, given: dict[str, str], cell: _Cell | None) -> None:
        """Takes what an element's attributes add: a tooltip, a drawn unit or sign, or a link to more rows."""
        classes = given.get("class", "").lower()
        for text in (given.get("alt"), cell and given.get("title")):
            if text and wording.qualifies(text):
                self.page.margins.append((ANYWHERE, text))
        if _LATER_PAGE.search(given.get("href", "").lower()):
            self.page.margins.append((self.number, "continued on the next page"))
        if cell and classes:
            if "toman" in classes and (ANYWHERE, "toman") not in self.page.margins:
                self.page.margins.append((ANYWHERE, "toman"))
            self.minus |= any(name in self.styles.signs for name in classes.split())
            cell.drawn_sign |= not self.minus and bool(_NEGATIVE.search(classes))

    def _look(self, tag: str, given: dict[str, str]) -> str:
        if tag == "table":  # a page may hide its table until a script shows it
            return ""
        hidden = given and tag not in _OF_A_TABLE and self.styles.hides(given)
        if hidden or tag in _UNSEEN or (tag == "option" and "selected" not in given):
            if tag == "option" and self.open and self.open[-1].cell:
                self.open[-1].cell.otherwise = grid.PICTURE  # unless another is chosen
            return "unseen"
        return self.looks[-1] or ("struck" if self.styles.strikes(tag, given) else "")

    def data(self, text: str) -> None:
        cell = self.open[-1].cell if self.open else None
        if cell and self.looks[-1] == "struck":
            cell.strike(text)
        elif cell and not self.looks[-1]:
            cell.add(text, self.new_element)
        elif not self.looks[-1]:
            self.loose.append(text)
        self.new_element = False

    def end(self, tag: str) -> None:
        self.looks, self.new_element = self.looks[:-1] or [""], True
        if tag in _BREAKS:
            self.data("\n")
        elif self.open and tag in ("td", "th", "tr", "table"):
            table = self.open[-1]
            self._end_cell(table)
            if tag == "tr" or (tag == "table" and table.row):
                self._end_row(table)
            if tag == "table":
                self._end_table(self.open.pop().sheet)

    def _end_margin(self) -> None:
        lines = filter(None, map(str.strip, "".join(self.loose).split("\n")))
        self.page.margins += ((self.number, line) for line in lines)
        self.loose = []

    def _end_row(self, table: _HtmlTable) -> None:
        self._end_cell(table)
        if len(table.row) > 1 and table.hides_columns is None and not table.spans:
            table.hides_columns = False
        self.number += 1
        table.finish(self.number)

    def _end_cell(self, table: _HtmlTable) -> None:
        if table.cell is None:
            return
        cell, given, table.cell = table.cell.value(), table.cell.given, None
        if self.minus and isinstance(cell, str) and re.search("[1-9]", cell):
            cell = f"-{cell}"
        self.minus = False
        if not given:
            return table.put(cell, 1, 1)
        if self.styles.hides(given):
            if table.hides_columns is False:
                return None  # a browser closes the gap, so the next cell is the one under this heading
            table.hides_columns = True
        cell = self._with_attributes(cell, given) if isinstance(cell, str) else cell
        table.put(cell, whole(given.get("colspan"), 1), whole(given.get("rowspan"), 1))

    def _with_attributes(self, text: str, given: dict[str, str]) -> Cell:
        """A cell may show a rounded figure, and keep the exact one or its format in an attribute."""
        if type(exact := figure(given.get("x:num") or given.get("sdval", ""))) is float:
            return shown.by_text(exact, text, self.page)
        if "x:err" in given:
            return Broken(text)
        if text == "" and _TICKED.search(f"{given.get('class')} {given.get('style')}".lower()):
            return PICTURE
        if text == "" and '""' not in given.get("x:fmla", '""'):
            return UNCALCULATED
        for kept in filter(None, map(given.get, _EXACT)):
            if type(exact := figure(kept)) is float and shown.is_shortened(text, exact):
                return f"{text}\n{kept}"  # two figures, and no telling which is meant
        pattern = self.styles.of(given).partition("mso-number-format")[2].partition(";")[0]
        if pattern and text.isdigit() and any(unit.factor != 1 for unit in wording.units(pattern)):
            self.page.margins.append((ANYWHERE, pattern.strip(": ")))
        zeros = pattern.strip(""": "'""")
        return text.zfill(len(zeros)) if text.isdigit() and set(zeros) == {"0"} else text

    def _end_table(self, sheet: Sheet) -> None:
        width = max(map(len, sheet.rows), default=0)
        if self.open and width == len(sheet.rows) == 1 and isinstance(sheet.rows[0][0], str):
            self.data(sheet.rows[0][0])  # a table that only frames one cell's text
            self.number -= 1
        elif width:  # a report's pages, or its headings and its body, are often tables of their own
            joined = self.by_width.setdefault(width, Sheet(str(len(self.by_width) + 1), positional=True))
            joined.rows += sheet.rows
            joined.numbers += sheet.numbers
            joined.spans |= sheet.spans
            grid.check_rows(len(joined.rows))

    def close(self) -> list[Sheet]:
        self._end_margin()
        for sheet in self.by_width.values():  # an inner table ends before the outer one around it
            order = sorted(range(len(sheet.rows)), key=sheet.numbers.__getitem__)
            sheet.rows, sheet.numbers = [sheet.rows[i] for i in order], sorted(sheet.numbers)
            sheet.margins, sheet.shows_scaled = list(self.page.margins), self.page.shows_scaled
            sheet.hidden_rows = self.page.hidden_rows
        return list(self.by_width.values())
