"""A small clearing house in the first days of 1403/07, which has no session on the 6th or the 13th."""

from django.db.models import Sum

from contracts.models import Product, Series, SpecVersion, VatRate
from contracts.services import listing
from settlement.audit import checks
from settlement.book import accounts, confirmations, instructions
from settlement.demo.trading import GOLD
from settlement.demo.walk import sample_broker
from settlement.expiry import allocation, finality, requests, sources, steps
from settlement.files import kinds
from settlement.intake import receiving, repeated
from settlement.models import Client, Closing, Debt, Delivery, Instruction, SeriesDay, Upload
from tahvil.approvals import decisions
from tahvil.jobs import queue
from tahvil.message import Problem, Refused
from tahvil.persian.dates import parse_day
from tahvil.tables.writer import to_csv
from tests.settlement.day.support import Story
from tests.support import drain

COIN, CATHODE = "سکه0312پ01", "مس کاتد"
BAR_CALL, NEXT_BAR_CALL, COIN_CALL = "GBME03C400", "GBAB03C400", "GCME03C40000"
COPPER, NEXT_COPPER = "COPME03", "COPAB03"
FUTURE, OPTION_ON_FUTURE = "ETCME04", "FEME04C70"
RICH = 10**10  # what each client of the `folder` fixture starts with
PRICES = [(GOLD, 4_400_000, 1), (COIN, 4_400_000, 1)]
BROKERS = {"A": "001", "B": "001", "C": "002", "D": "002", "W": "003"}
_MONTHS = {
    BAR_CALL: ("gold-bar-option", 7, [4_000_000], GOLD),
    NEXT_BAR_CALL: ("gold-bar-option", 8, [4_000_000], GOLD),
    COIN_CALL: ("coin-option", 7, [400_000_000], COIN),
    COPPER: ("copper-future", 7, [], CATHODE),
    NEXT_COPPER: ("copper-future", 8, [], CATHODE),
}


def faults():
    return [str(fault) for check in checks.CHECKS.values() for fault in check()]


def date(number):
    return f"1403/07/{number:02}"


def has(code):
    return accounts.of([code])[code]


class House(Story):
    """Days are given by their number. A trade is its symbol, price, quantity, buyer and seller."""

    def __init__(self, operator, approver):
        super().__init__(operator)
        self.approver, self.trades = approver, 0
        for place, (code, broker) in enumerate(BROKERS.items()):
            details = {
                "name": f"<i>{code}</i> sample",
                "shareholder_code": f"نمو0000{place}",
                "vat_registered": True,
            }
            Client.objects.create(code=code, broker=sample_broker(broker), **details)
        SpecVersion.objects.update(assumed=[])
        VatRate.objects.update(assumed=False)

    @classmethod
    def of(cls, operator, approver):
        """The house of a database that has its clients already."""
        house = cls.__new__(cls)
        Story.__init__(house, operator)
        house.approver = approver
        return house

    def list(self, symbol, last):
        """The month of this symbol, trading from the 1st until that day, with its intake open."""
        product, month, strikes, asset = _MONTHS[symbol]
        product = Product.objects.get(code=product)
        last = parse_day(date(last) if isinstance(last, int) else last)
        plan = listing.plan(product, 1403, month, parse_day(date(1)), last, None, strikes)
        plan.expiry.save()
        Series.objects.bulk_create(plan.series)
        plan.expiry.deliverables.set(product.deliverables.filter(symbol=asset))
        steps.open_intake(delivery := steps.ensure_deliveries().get(expiry=plan.expiry), self.operator)
        return fresh(delivery)

    def load(self, number, *trades, at="10:30", **tables):
        rows = [(self.trades + n, f"{date(number)} {at}", *trade) for n, trade in enumerate(trades, 1)]
        self.trades += len(rows)
        return super().load(date(number), **{"prices": PRICES} | ({"trades": rows} if rows else {}) | tables)

    def send(self, delivery, kind, rows, broker=None, name="", **options):
        """A file for an expiry, or with none a statement between closes."""
        columns = kinds.COLUMNS[kind][: len(rows[0]) if rows else None]
        data, reason = to_csv([[column.name for column in columns], *rows]), "by phone" if broker else ""
        options = {"confirmed": True, "for_market": delivery is None} | options
        sent = receiving.receive(
            kind,
            data,
            name or f"{kind}.csv",
            self.operator,
            delivery,
            broker and sample_broker(broker),
            reason,
            **options,
        )
        drain()
        if (sent := Upload.objects.get(pk=sent.pk)).problems:
            raise Refused(*map(Problem.from_json, sent.problems))
        return sent

    def send_again(self, delivery, kind, rows):
        """A statement that repeats an earlier one, and that staff say is that one."""
        sent = self.send(delivery, kind, rows, confirmed=False)
        repeated.say_same(sent, self.operator)
        receiving.confirm(sent, self.operator)
        drain()
        return fresh(sent)

    def file(self, delivery, symbol, quantity, long, short):
        """Brokers' position files, for one holder and one writer."""
        lots = [
            (BROKERS[code], code, symbol, side, quantity, f"{date(1)} 10:30")
            for code, side in ((long, "long"), (short, "short"))
        ]
        for broker in {lot[0] for lot in lots}:
            self.send(delivery, kinds.POSITIONS, [lot for lot in lots if lot[0] == broker], broker)

    def ask(self, delivery, *rows):
        """Requests that came in time."""
        for row in rows:
            broker, due = Client.objects.get(code=row[0]).broker, sources.deadlines(delivery).requests
            requests.enter(delivery, broker, self.operator, [row], "by phone", due)

    def allocate(self, delivery):
        if fresh(delivery).state == Delivery.State.OPEN:
            steps.close_intake(delivery, self.operator)
        else:
            allocation.start(delivery, self.operator)
        drain()
        if problems := queue.jobs_of(delivery).filter(kind=allocation.ALLOCATE_JOB).first().problems:
            raise Refused(*map(Problem.from_json, problems))
        return fresh(delivery).preview

    def notices(self, delivery):
        run = self.allocate(delivery)
        steps.issue_notices(delivery, self.operator, run.pk, "the book stands")
        return run

    def propose(self, delivery):
        return finality.propose_final(delivery, self.operator, self.allocate(delivery).pk, "the book stands")

    def approve(self, *proposals):
        for proposal in proposals:
            decisions.approve(proposal, self.approver)
        drain()

    def finish(self, *deliveries):
        self.approve(*map(self.propose, deliveries))

    def price(self, delivery, price):
        steps.set_price(delivery, self.operator, price, "announced")

    def broker(self, code):
        return sample_broker(code)

    def debts(self):
        return list(Debt.objects.values_list("client", "broker", "amount"))

    def reverse(self, delivery):
        self.approve(finality.propose_reversal(delivery, self.operator, "a wrong price"))


def answer(house, fails=None):
    """Confirm every batch in flight. `fails` is the kind and the code of the lines that did not go."""
    for batch in list(instructions.unconfirmed()):
        failed = batch.lines.filter(kind=fails[0], code=fails[1], amount__lt=0) if fails else ()
        confirmations.confirm(batch, house.operator, [line.number for line in failed])


def settle(house):
    """Everyone does as told, until nothing is in flight."""
    while instructions.unconfirmed():
        answer(house)


def lines(**filters):
    """The kind and the amount of each line that was carried out or still may be, in order."""
    return list(Instruction.objects.filter(state="issued", **filters).values_list("kind", "amount"))


def fresh(row):
    return type(row).objects.get(pk=row.pk)


def outcomes(delivery):
    run = fresh(delivery).issued_run
    return dict(run.matches.values_list("outcome").annotate(Sum("quantity")).order_by())


def delivery_of(code):
    return steps.ensure_deliveries().get(expiry__code=f"{code}-1404-07")


def quote(symbol):
    return SeriesDay.objects.get(closing=Closing.latest(), symbol=symbol)
