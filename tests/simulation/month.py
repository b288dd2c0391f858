"""One seeded month: clients trade, the bank fails and comes late, and staff put things right.

The month is the days of Mehr 1403 in which two months of gold-bar calls end beside a running copper future.
"""

from collections import Counter
from datetime import timedelta
from random import Random
from unittest import mock

from settlement.book import confirmations, corrections, statements, switches
from settlement.clock import ticking
from settlement.day import days, reopening
from settlement.demo.trading import GOLD
from settlement.expiry import finality, withdrawal
from settlement.intake import receiving
from settlement.mending import adjustments
from settlement.mending import prices as repricing
from settlement.models import Batch, Closing, Delivery, FileQuestion
from settlement.rules.day.inputs import Trade
from tahvil.approvals import decisions
from tahvil.persian.dates import format_moment, parse_day, parse_moment
from tests.settlement.book.support import (
    BAR_CALL,
    BROKERS,
    NEXT_BAR_CALL,
    NEXT_COPPER,
    date,
    faults,
    fresh,
    outcomes,
)
from tests.simulation import invariants
from tests.simulation.outside import Outside

DAYS = (1, 2, 3, 4, 5, 7, 8)
LAST_DAYS = {BAR_CALL: 2, NEXT_BAR_CALL: 4, NEXT_COPPER: 28}
CLIENTS = sorted(BROKERS)
_PRICES = {BAR_CALL: 400_000, NEXT_BAR_CALL: 500_000, NEXT_COPPER: 6_000_000}
_FUNDS = (0, 5 * 10**6, 45 * 10**6, 2 * 10**8, 3 * 10**9)
_MOST_ROUNDS = 30


class Month:
    def __init__(self, seed, house, inbox, outgoing):
        self.draw, self.house, self.inbox = Random(seed), house, inbox
        self.secured = self.draw.random() < 0.8
        self.movements = self.draw.random() < 0.6
        self.failing = self.draw.choice((0.03, 0.1, 0.25)) * self.secured
        self.outside = Outside(outgoing, inbox, lambda row: self.draw.random() < self.failing)
        self.trades, self.wrong = (
            {},
            [],
        )  # the true trades by number, and the numbers that the files had wrong
        self.sales = {}  # see `invariants.no_transfer_goes_before_its_payment`
        self.fixed = {}  # by delivery: the outcomes that were proposed
        self.repriced = set()  # the months whose clients' cash a new price has changed since their judging
        self.happened = Counter()
        self.now = parse_moment(f"{date(1)} 08:00")

    def chance(self, odds):
        return self.draw.random() < odds

    def _tick(self):
        self.now += timedelta(milliseconds=1)
        return self.now

    def play(self):
        with mock.patch("django.utils.timezone.now", self._tick):
            self._begin()
            for number in DAYS:
                self._day(number)
            self._end()
        return self.happened

    def _begin(self):
        operator = self.house.operator
        confirmations.switch(self.secured, operator)
        for name in (
            switches.INTAKE,
            switches.JUDGING,
            switches.PROPOSALS,
            switches.ANNOUNCEMENTS,
            switches.REMINDERS,
        ):
            switches.turn(name, False, operator)
        self.months = {symbol: self.house.list(symbol, last) for symbol, last in LAST_DAYS.items()}
        for client in CLIENTS:
            self.outside.move(client, self.draw.choice(_FUNDS))
            self.outside.move(client, self.draw.choice((0, 12, 40)), GOLD)

    def _day(self, number):
        self.now = parse_moment(f"{date(number)} 09:00")
        self.exchange(late=0.3)
        self._clients_act()
        self.now = parse_moment(f"{date(number)} 18:00")
        self._close(number, self._session(number))
        self._expiries(number)
        self._mend(number)
        self.exchange(late=0.4)

    # The outside

    def run_clock(self):
        """Let the clock do what is due, and answer what it asks of staff."""
        ticking.run()
        while waiting := FileQuestion.doubted().first():
            receiving.confirm(waiting, self.house.operator)  # the bank's files are always new, and right
            ticking.run()
        for statement in statements.questions():
            for batch in Batch.objects.filter(pk__in=statement.asked):
                statements.answer(statement, batch, False, self.house.operator)
        new = self.outside.collect()
        invariants.every_posting_is_instructed_once(self.outside)
        if self.secured:
            invariants.no_transfer_goes_before_its_payment(self.outside, new, self.sales)
            invariants.no_seller_is_paid_before_its_transfer(self.outside, self.sales)

    def exchange(self, late=0):
        """The bank takes the files. It may carry them out or answer a day late, if confirmations are on."""
        self.run_clock()
        if self.secured and self.chance(late):
            self.happened["a day late"] += 1
            if self.movements and self.chance(0.5):
                self.outside.carry_out()
            return False
        self.outside.carry_out()
        invariants.no_broker_is_repaid_more_than_it_advanced(self.outside)
        if not self.secured:
            assert not any(file.failed for file in self.outside.files), (
                "a presumed line could not be carried out"
            )
            for file in self.outside.files:
                file.answered = True
        elif self.outside.answer():
            self.run_clock()
            return True
        return False

    def _clients_act(self):
        outside = self.outside
        for client in CLIENTS:
            debits = [
                row.amount
                for file in outside.files[-3:]
                for row in file.standing()
                if row.payer == client and file.failed is not None
            ]
            act = self.draw.randrange(9)
            if act == 0 and debits:
                outside.move(client, -debits[-1])
                self.happened["a deposit of exactly a loss"] += 1
            elif act == 1:
                outside.move(client, self.draw.choice(_FUNDS))
            elif act == 2:
                outside.move(client, -outside.free(client))
            elif (
                act in (3, 4)
                and outside.free(client, GOLD)
                and outside.held[client, GOLD] > outside.moved[client, GOLD]
            ):
                outside.move(client, -outside.free(client, GOLD), GOLD)
                self.happened["a sale of what was delivered"] += 1

    # A day

    def _session(self, number):
        """Return the day's trades as its file has them. Now and then one is wrong, or is missing."""
        filed = []
        for symbol in (one for one, last in LAST_DAYS.items() if number <= last):
            for _ in range(self.draw.randint(number == 1, 2)):
                quantity = self.draw.randint(1, 3) if symbol == NEXT_COPPER else self.draw.choice((5, 10, 20))
                price = _PRICES[symbol] * self.draw.randint(980, 1020) // 100_000 * 100
                at = parse_moment(f"{date(number)} 10:30") + timedelta(
                    minutes=len(self.trades) * (number > 1)
                )
                trade = Trade(
                    str(len(self.trades) + 1), at, symbol, price, quantity, *self.draw.sample(CLIENTS, 2)
                )
                self.trades[trade.trade] = trade
                if number > 1 and symbol != BAR_CALL and self.chance(0.2):
                    trade = trade._replace(quantity=self.draw.choice((0, quantity + 1)))
                    self.wrong.append(trade)
                filed += [trade] * bool(trade.quantity)
        return filed

    def _close(self, number, trades):
        folder = self.inbox / date(number).replace("/", "-")
        folder.mkdir(parents=True)
        rows = (
            ",".join(map(str, trade._replace(traded_at=format_moment(trade.traded_at)))) for trade in trades
        )
        files = self.outside.statements(self.movements) | {
            "trades": "\n".join([",".join(Trade._fields), *rows]) + "\n",
            "prices": f"asset,close,volume\n{GOLD},4400000,1\n",
        }
        for kind, text in files.items():
            (folder / f"{kind}.csv").write_text(text, "utf-8")
        (folder / "ready").touch()
        self.run_clock()
        if (closed := Closing.latest()) is None or closed.day.day != parse_day(date(number)):
            # The clock will not close on figures that cannot meet the lines in flight. Staff do.
            assert ["cannot meet" in str(what) for what, _, _ in ticking.stops()] == [True], ticking.stops()
            self.house.close(days.open_days().get())

    # Expiries

    def _expiries(self, number):
        for symbol in (BAR_CALL, NEXT_BAR_CALL):
            delivery = self.months[symbol]
            if number == LAST_DAYS[symbol]:
                self._correct(symbol)
                self.house.ask(delivery, *((client, symbol, 99) for client in CLIENTS if self.chance(0.9)))
                self.house.notices(delivery)
            elif number == LAST_DAYS[symbol] + 1:
                self.house.propose(delivery)
                self.fixed[symbol] = list(
                    fresh(delivery).preview.matches.values_list("long", "short", "outcome")
                )
                if self.chance(0.7):
                    self._approve(symbol)
            elif decisions.pending(delivery):
                self._approve(symbol)
                self.happened["a late approval"] += fresh(delivery).state == Delivery.State.FINAL

    def _approve(self, symbol):
        delivery = self.months[symbol]
        self.run_clock()
        if any(finality.obstacles(fresh(delivery))):  # a block failed, and a seller has sold. It buys again
            for transfer in finality.transfers_of(fresh(delivery).preview):
                self.outside.move(transfer.code, -transfer.amount, GOLD)
            return
        self.house.approve(decisions.pending(delivery).get())
        run = fresh(delivery).final_run
        assert list(run.matches.values_list("long", "short", "outcome")) == self.fixed[symbol], (
            "7: approved late"
        )
        if self.secured:
            since = max(file.place for file in self.outside.files)
            self.sales[delivery.pk] = since, dict(finality.prices_of(run)[0])
        self.happened["a delivery"] += run.transfers.exists()

    # Putting things right

    def _correct(self, symbol=None):
        operator = self.house.operator
        for filed in [one for one in self.wrong if symbol in (None, one.symbol)]:
            true = self.trades[filed.trade]
            if filed.quantity:
                self.house.approve(corrections.propose(true.trade, operator, "Wrong", quantity=true.quantity))
            else:
                self.house.approve(corrections.propose_missing(true, operator, "Missing"))
            self.wrong.remove(filed)
            self.happened["a correction"] += 1

    def _mend(self, number):
        final = [symbol for symbol, one in self.months.items() if fresh(one).state == Delivery.State.FINAL]
        if self.chance(0.4):
            self._correct()
        if self.chance(0.5):
            self.exchange()
        if self.chance(0.25):
            self._reopen()
        if self.chance(0.15):
            price = Closing.latest().quotes.get(symbol=NEXT_COPPER).price + self.draw.choice(
                (-90_000, 120_000)
            )
            self.house.approve(
                repricing.propose(Closing.latest().day, NEXT_COPPER, price, self.house.operator, "Odd")
            )
            self.repriced.update(symbol for symbol, one in self.months.items() if fresh(one).judging_id)
            self.happened["a new price"] += 1
        if final and self.chance(0.4):
            self._reverse(self.draw.choice(final))

    def _reopen(self):
        house, day, before = self.house, Closing.latest().day, invariants.state(LAST_DAYS)
        house.approve(reopening.propose(day, house.operator, "To see"))
        if self.chance(0.2):
            house.approve(reopening.propose_withdrawal(day, house.operator, "By mistake"))
        else:
            house.close(day)
        invariants.nothing_has_changed(before, LAST_DAYS)
        self.happened["a reopening"] += 1

    def _reverse(self, symbol):
        house, delivery = self.house, self.months[symbol]
        before, was = invariants.state(LAST_DAYS), outcomes(delivery)
        house.reverse(delivery)
        if mended := self.chance(0.5):
            self.sales.clear()  # these are for first results
            self.exchange(late=0.5)
            client = self.draw.choice(CLIENTS)
            house.ask(delivery, (client, symbol, 0))
        elif self.chance(0.25):
            house.approve(withdrawal.propose(delivery, house.operator, "By mistake"))
        if fresh(delivery).state != Delivery.State.FINAL:
            house.notices(delivery)
            house.finish(delivery)
        if symbol in self.repriced:
            self.sales.clear()
        elif not mended:
            assert outcomes(delivery) == was, "6: judging again changed an outcome"
            invariants.nothing_has_changed(before, LAST_DAYS)
        self.happened["a mended reversal" if mended else "a reversal"] += 1

    def _end(self):
        """Everyone does as told, and staff end the transfers that cannot be made."""
        self.happened["a failed line"] += sum(len(file.failed or ()) for file in self.outside.files)
        self.failing = 0
        self._correct()
        for number in (9, 10):
            self.now = parse_moment(f"{date(number)} 09:00")
            self.exchange()
            self.now = parse_moment(f"{date(number)} 18:00")
            self._close(number, [])
            self._expiries(number)
            if self._settle() and not any(decisions.pending(one) for one in self.months.values()):
                break
        invariants.all_is_settled(self.outside, self.movements)
        invariants.it_ends_as_if_every_trade_had_been_right(self.trades.values(), NEXT_COPPER, 100)
        assert not (found := faults()), f"audit: {found}"

    def _settle(self):
        for _ in range(_MOST_ROUNDS):
            if self.exchange():
                continue
            if not (stuck := adjustments.stuck()):
                return True
            cash = self.draw.choice((None, -stuck[0].amount * 4_400_000))
            self.house.approve(adjustments.propose_ending(stuck[0], self.house.operator, "Sold", cash))
            self.happened["an ended transfer"] += 1
        return False
