"""A made-up bank and depository. They read only the outgoing files, and answer only through the inbox."""

import csv
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

RIALS = "IRR"
PAYMENT, ADVANCE, REPAYMENT, TRANSFER, BLOCK, RELEASE = [
    "payment",
    "advance",
    "repayment",
    "transfer",
    "block",
    "release",
]
_KINDS = {
    "پرداخت": PAYMENT,
    "پرداخت کارگزار به‌جای مشتری": ADVANCE,
    "بازپرداخت به کارگزار": REPAYMENT,
    "انتقال": TRANSFER,
    "مسدود کردن": BLOCK,
    "آزاد کردن": RELEASE,
}
_PARTIES = {"مشتری": "client", "کارگزار": "broker"}


class Row(NamedTuple):
    number: int
    kind: str
    party: str
    code: str
    other: str
    asset: str
    amount: int  # what the party gains; of a block or a release, its size

    @property
    def payer(self):
        """The client whose money this collects."""
        if self.kind == ADVANCE:
            return self.other
        return self.code if self.party == "client" and self.asset == RIALS and self.amount < 0 else None


@dataclass
class File:
    name: str
    place: int
    rows: list[Row]
    failed: list[int] | None = None  # None until it has been carried out
    answered: bool = False

    def standing(self):
        """The rows that were carried out, or still may be."""
        return [row for row in self.rows if row.number not in (self.failed or ())]


def _row(cells):
    number, kind = int(cells["ردیف"]), _KINDS[cells["نوع دستور"]]
    if "نماد دارایی" in cells:
        count = int(cells["تعداد"]) * (-1 if kind == TRANSFER else 1)
        giver, receiver = cells["کد مشتری دهنده"], cells["کد مشتری گیرنده"]
        return Row(number, kind, "client", giver, receiver, cells["نماد دارایی"], count)
    amount = (
        int(cells["واریز (ریال)"]) - int(cells["برداشت (ریال)"]) + int(cells["مسدودی یا آزادسازی (ریال)"])
    )
    other = cells["کارگزار"] if kind == REPAYMENT else cells["برای مشتری"]
    return Row(number, kind, _PARTIES.get(cells["طرف"], cells["طرف"]), cells["کد"], other, RIALS, amount)


@dataclass
class Outside:
    """Every account is a client and an asset. `fails(row)` says whether a line that could go is refused."""

    outgoing: object
    inbox: object
    fails: object = lambda row: False
    held: Counter = field(default_factory=Counter)
    blocked: Counter = field(default_factory=Counter)
    others: Counter = field(default_factory=Counter)  # what each other party has gained, by party and code
    house: int = 0
    moved: Counter = field(default_factory=Counter)  # by clients themselves, in all
    unstated: Counter = field(default_factory=Counter)  # and since the last statement
    stated_in: Counter = field(default_factory=Counter)  # what statements have said that they paid in
    files: list[File] = field(default_factory=list)

    def free(self, client, asset=RIALS):
        return max(self.held[client, asset] - self.blocked[client, asset], 0)

    def move(self, client, amount, asset=RIALS):
        """A client's own deposit, withdrawal, purchase or sale."""
        for counted in (self.held, self.moved, self.unstated):
            counted[client, asset] += amount

    def collect(self):
        """Take the new files away, and return them."""
        found = []
        for path in self.outgoing.rglob("*.csv"):
            rows = list(map(_row, csv.DictReader(path.read_text("utf-8-sig").splitlines())))
            found.append(File(path.name, int(path.name.split("-")[2]), rows))
            path.unlink()
        assert not {one.name for one in found} & {one.name for one in self.files}, "a batch came twice"
        found.sort(key=lambda one: one.place)
        self.files += found
        return found

    def carry_out(self):
        for file in self.files:
            if file.failed is None:
                file.failed = []
                for rows in _together(file.rows):
                    if any(map(self.fails, rows)) or not self._did(rows):
                        file.failed += [row.number for row in rows]

    def _did(self, rows):
        """Carry the rows out together, unless an account would be overdrawn or give what is blocked."""
        held, blocked, others, house = Counter(), Counter(), Counter(), 0
        for _, kind, party, code, other, asset, amount in rows:
            if kind in (BLOCK, RELEASE):
                blocked[code, asset] += amount if kind == BLOCK else -amount
            elif party != "client":
                others[party, code] += amount
                house -= amount
            else:
                held[code, asset] += amount
                if kind == TRANSFER:
                    held[other, asset] -= amount
                elif kind == REPAYMENT:
                    others["broker", other] -= amount
                else:
                    house -= amount
        for key in {*held, *blocked}:
            level = self.blocked[key] + blocked[key]
            takes = held[key] < 0 or blocked[key] > 0
            if level < 0 or (takes and self.held[key] + held[key] < level):
                return False
        self.held.update(held)
        self.blocked.update(blocked)
        self.others.update(others)
        self.house += house
        return True

    def answer(self):
        """Confirm what has been carried out. Returns whether there was anything."""
        done = [file for file in self.files if file.failed is not None and not file.answered]
        for file in done:
            (folder := self.inbox / "confirmations").mkdir(parents=True, exist_ok=True)
            (folder / file.name).write_text("".join(f"{one}\n" for one in ["failed", *file.failed]))
            file.answered = True
        return bool(done)

    def statements(self, movements):
        """The text of a cash and of a holdings file."""
        more = ",paid_in,paid_out" * movements
        cash, holdings = [f"client,balance{more}"], [f"client,asset,quantity{more}"]
        for (client, asset), amount in sorted(self.held.items()):
            own = self.unstated[client, asset]
            self.stated_in[client, asset] += max(own, 0)
            said = f",{max(own, 0)},{max(-own, 0)}" * movements
            if asset == RIALS:
                cash.append(f"{client},{amount}{said}")
            else:
                holdings.append(f"{client},{asset},{amount}{said}")
        self.unstated.clear()
        return {"cash": "\n".join(cash) + "\n", "holdings": "\n".join(holdings) + "\n"}


def _together(rows):
    """The rows in order, each alone but for a transfer and the release that names its receiver."""
    frees = defaultdict(list)  # two expiries may have transfers between the same clients. They pair in order
    for row in rows:
        if row.kind == RELEASE and row.other:
            frees[row[3:6]].append(row)
    for row in rows:
        if row.kind == TRANSFER and frees[row[3:6]]:
            yield [frees[row[3:6]].pop(0), row]
        elif not (row.kind == RELEASE and row.other):
            yield [row]
