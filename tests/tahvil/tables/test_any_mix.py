"""A known table, drawn in a random mix of layouts, comes back as itself or is refused: never as another."""

import csv
import io
import random
from dataclasses import dataclass, field
from decimal import Decimal

import pytest

from tahvil.persian.text import persian_digits
from tests.tahvil.saving import excel_xml, html, xlsx
from tests.tahvil.tables.reports import KNOWN, outcome, rows

CLIENTS = [f"{n:07}" for n in range(700_001, 700_031)]
OPTIONS = {"clients": dict.fromkeys(CLIENTS, "001"), "broker": ""}
HEADINGS = {
    kind: {column.name: column.heading for column in KNOWN.columns(kind)}
    for kind in ("cash", "holdings", "positions")
}
MONEY = ("balance", "blocked_margin", "storage_fee")
FIGURES = (*MONEY, "quantity", "physical")
UNITS = {"تومان": 10, "هزار ریال": 1000, "میلیون ریال": 10**6, "هزار تومان": 10**4}


def invent(dice, kind):
    def amount():
        return dice.choice([0, dice.randint(1, 999), dice.randint(1, 99_999)]) * dice.choice([10**5, 10**6])

    def row(client):
        if kind == "cash":
            return {
                "client": client,
                "balance": amount() * dice.choice([1, 1, -1]),
                "blocked_margin": amount(),
            }
        if kind == "holdings":
            held = {
                "quantity": dice.randint(0, 200_000),
                "physical": dice.choice([0, 0, 1, 4, 9]),
                "storage_fee": amount(),
            }
            return {"client": client, "asset": dice.choice(KNOWN.deliverables), **held}
        return {
            "broker": "001",
            "client": client,
            "symbol": dice.choice(["GCAB02C27000", "GCAB02P30000"]),
            "side": dice.choice(["long", "short"]),
            "quantity": dice.randint(1, 2000),
            "opened_at": "1402/07/%02d %02d:%02d:00"
            % (dice.randint(1, 30), dice.randint(9, 16), dice.randint(0, 59)),
        }

    return [row(client) for client in dice.sample(CLIENTS, dice.randint(1, 8))]


@dataclass
class Report:
    """Each method changes how the table is laid out, and not what it means."""

    dice: random.Random
    headings: dict[str, str]
    rows: list[dict]
    above: list[list] = field(default_factory=list)
    below: list[list] = field(default_factory=list)
    caption: str = ""
    sheet_name: str = "Sheet"
    shown_with: str = ""  # a unit that only the amounts' number format names
    merged: str = ""
    group: str = ""

    def having(self, *names):
        return [name for name in self.headings if name in names]

    def add(self, name, heading, value, after=None):
        order = list(self.headings)
        order.insert(order.index(after) + 1 if after else self.dice.choice([0, len(order)]), name)
        self.headings = {it: self.headings.get(it, heading) for it in order}
        for number, row in enumerate(self.rows, 1):
            row[name] = value(row, number)

    def in_another_unit(self):
        if not (money := self.having(*MONEY)):
            return
        unit, place = self.dice.choice(list(UNITS)), self.dice.randrange(9)
        for row in self.rows:
            row.update({name: Decimal(row[name]) / UNITS[unit] for name in money})
        said = self.dice.choice(
            ["ارقام به {}", "واحد: {}", "گزارش مانده‌ها به {}", "({})", "کلیه مبالغ به {} است"]
        )
        if place < 2:
            (self.above, self.below)[place].append([said.format(unit)])
        elif place == 2:
            self.caption = said.format(unit)
        elif place == 3:
            self.headings |= {name: f"{self.headings[name]} ({unit})" for name in money}
        elif place == 4:
            self.add("unit", self.dice.choice(["واحد پول", "currency", "توضیح"]), lambda *_: unit, money[-1])
        elif place == 5:
            self.above.append([unit])
        else:
            self.shown_with = unit

    def with_signs_apart(self):
        if self.having("balance"):
            debit, credit = self.dice.choice([("بدهکار", "بستانکار"), ("بد", "بس"), ("D", "C"), ("Dr", "")])
            heading = self.dice.choice(["تشخیص", "ماهیت", "Dr/Cr"] + ["وضعیت", "نوع"] * (debit != "D"))
            self.add("sign", heading, lambda row, _: debit if row["balance"] < 0 else credit, "balance")
            for row in self.rows:
                row["balance"] = abs(row["balance"])

    def with_short_as_minus(self):
        if self.having("side"):
            for row in self.rows:
                row["quantity"] *= -1 if row["side"] == "short" else 1
            if self.dice.random() < 0.5:
                del self.headings["side"]

    def with_times_apart(self):
        if self.having("opened_at"):
            day, clock = self.dice.choice(
                [("تاریخ", "ساعت"), ("تاریخ اخذ موقعیت", "زمان اخذ موقعیت"), ("opened_at", "x")]
            )
            self.add("clock", clock, lambda row, _: row["opened_at"][11:], "opened_at")
            self.headings["opened_at"], midnight = day, self.dice.choice(["", " 00:00:00"])
            for row in self.rows:
                row["opened_at"] = row["opened_at"][:10] + midnight

    def with_a_heading_renamed(self):
        for name in self.having("blocked_margin", "physical")[:1]:
            self.headings[name] = self.dice.choice(["مسدودی", "ستون ۳", "Column1"])

    def with_values_beside_their_heading(self):
        self.merged = self.dice.choice(self.having(*FIGURES))

    def with_row_numbers(self):
        self.add("number", self.dice.choice(["ردیف", "", "No."]), lambda _, number: number)

    def with_an_unrelated_column(self):
        self.add("other", self.dice.choice(["شماره حساب", "کد شعبه"]), lambda *_: self.dice.randint(1, 10**9))

    def with_a_title(self):
        self.above.insert(0, ["گزارش نمونه", "تاریخ: 1402/08/21"])

    def in_groups(self):
        if self.having("symbol"):
            self.group = self.dice.choice(["client", "symbol"])

    def table(self, rows, carried):
        """One page, and the place of the heading that is merged."""
        names = [name for name in self.headings if name != self.group]
        lines, last = [[self.headings[name] for name in names]], None

        def sums(label, over):
            return [
                sum(row[n] for row in over) if n in FIGURES else label if n == "client" else "" for n in names
            ]

        if carried and "client" in names:
            lines.append(sums("نقل از صفحه قبل", carried))
        for row in rows:
            if self.group and row[self.group] != last:
                lines.append([f"{self.headings[self.group]}: {(last := row[self.group])}"])
            lines.append([row[name] for name in names])
        if self.dice.random() < 0.3 and "client" in names:
            lines.append(sums("جمع صفحه", rows))
        for line in lines[1:]:
            line[:] = (
                Amount(cell) if n in MONEY and cell != "" else cell
                for n, cell in zip(names, line, strict=False)
            )
        at = names.index(self.merged) if self.merged else None
        for y, line in enumerate(lines):
            if at is not None and len(line) > 1:
                line.insert(at + (y == 0), "")
        return lines, at

    def pages(self):
        cut, carry = (
            self.dice.randrange(len(self.rows)) * (self.dice.random() < 0.5),
            self.dice.random() < 0.4,
        )
        parts = [self.rows[:cut], self.rows[cut:]] if cut else [self.rows]
        for number, part in enumerate(parts):
            lines, at = self.table(part, parts[0] if number and carry else [])
            headed = not number or self.dice.random() < 0.7
            above = self.above if not number or self.dice.random() < 0.7 else []
            below = self.below if part is parts[-1] else []
            yield [*above, *lines[not headed :], *below], (len(above), at) if headed and self.merged else None


class Amount(Decimal):
    pass


def speller(report):
    dice = report.dice
    mark, minus = (
        dice.choice(["", ",", "٬", "/", " ", "."]),
        dice.choice(["-{}", "{}-", "({})", "ـ{}", "{} بد"]),
    )
    point, digits = "," if mark == "." else dice.choice([".", "٫"]), dice.choice([str, persian_digits])

    def spell(cell):
        if isinstance(cell, str):
            return cell
        whole, _, fraction = f"{abs(Decimal(cell)).normalize():,f}".partition(".")
        text = whole.replace(",", mark) + (point + fraction if fraction else "")
        text = digits(minus.format(text) if cell < 0 else text)
        return f"{text} {report.shown_with}".strip() if isinstance(cell, Amount) else text

    return spell


def as_text(report):
    spell, output = speller(report), io.StringIO()
    lines = [[report.caption], *(line for page, _ in report.pages() for line in page)]
    csv.writer(output, delimiter=report.dice.choice(",;\t")).writerows(map(spell, line) for line in lines)
    return output.getvalue().encode(report.dice.choice(["utf-8-sig", "utf-16"]))


def as_html(report):
    spell, key = speller(report), report.dice.choice(["{1}", "<span hidden>{0}</span>{1}", "<b>{1}</b>"])
    tables = []
    for page, merge in report.pages():
        cells = [[it if isinstance(it, str) else key.format(it, spell(it)) for it in line] for line in page]
        heading = merge and cells[merge[0]][merge[1]]
        tables.append(html(cells).replace(f"<td>{heading}</td><td></td>", f"<td colspan=2>{heading}</td>"))
    return f"<h3>{report.caption}</h3>" + "<hr>".join(tables)


def as_xml(report):
    spell = speller(report)
    return excel_xml(
        [[report.caption], *(list(map(spell, line)) for page, _ in report.pages() for line in page)]
    )


def as_workbook(report):
    pages = list(report.pages())

    def then(book, _):
        shown = book.add_format({"num_format": f'#,##0 "{report.shown_with}"'})
        codes = book.add_format({"num_format": "0000000"}) if report.dice.random() < 0.5 else None
        for sheet, (page, merge) in zip(book.worksheets(), pages, strict=True):
            sheet.set_header(report.caption)
            for y, x, cell in ((y, x, cell) for y, line in enumerate(page) for x, cell in enumerate(line)):
                if isinstance(cell, Amount):
                    sheet.write_number(y, x, float(cell), shown)
                elif cell in CLIENTS:
                    sheet.write_number(y, x, int(cell), codes)
            if merge:
                sheet.merge_range(*merge, merge[0], merge[1] + 1, page[merge[0]][merge[1]])

    return xlsx(*(page for page, _ in pages), then=then)


CHANGES = [change for name, change in vars(Report).items() if name.startswith(("with_", "in_"))]


def trial(seed):
    """Whether the table came back. Fails if another did."""
    dice = random.Random(seed)
    kind = dice.choice(list(HEADINGS))
    table = invent(dice, kind)
    right = rows([list(table[0]), *(list(row.values()) for row in table)], kind, **OPTIONS)
    names = dice.sample(list(table[0]), len(table[0]))
    report = Report(dice, {name: dice.choice([name, HEADINGS[kind][name]]) for name in names}, table)
    for change in CHANGES:
        if dice.random() < 0.3:
            change(report)
    data = dice.choice([as_text, as_html, as_xml, as_workbook])(report)
    found = outcome(data, kind, **OPTIONS)
    assert found in (None, right), f"seed {seed}"
    return found is not None


@pytest.mark.parametrize(
    "seeds", [range(400), pytest.param(range(400, 3000), marks=pytest.mark.slow)], ids=str
)
def test_a_table_comes_back_or_is_refused_but_is_never_another(seeds):
    assert sum(map(trial, seeds)) > 0.45 * len(seeds)  # refusing everything would be no reading
