"""A seeded month in which brokers stop paying, default, and are recovered from."""

from collections import Counter
from random import Random

from settlement.book import defaults, fund, instructions
from settlement.mending import suspensions
from settlement.rules.book import waterfall
from tests.settlement.book.support import BROKERS as CLIENTS_BROKERS
from tests.settlement.defaults.support import broker, declare, pay
from tests.simulation.month import DAYS, Month
from tests.simulation.outside import REPAYMENT

BROKERS = ("001", "002", "003")
_MEANS = (1_000, 3 * 10**6, 40 * 10**6 + 1)


class MonthWithDefaults(Month):
    def __init__(self, seed, *others):
        super().__init__(seed, *others)
        self.fate = Random(f"defaults {seed}")
        self.weak = self.fate.sample(BROKERS, self.fate.choice((1, 2)))
        self.broke = set(self.weak)  # those that pay nothing
        self.paid_in = Counter()
        fails = self.outside.fails
        self.outside.fails = lambda row: fails(row) or (self.secured and self._cannot_pay(row))

    def _cannot_pay(self, row):
        return row.party == "broker" and row.code in self.broke and row.amount < 0

    def _pay(self, kind, code, amount):
        """The money reaches the house's account, and two people record it."""
        self.outside.house += amount
        if kind == "recovery":
            self.outside.others["broker", code] -= amount
        else:
            self.paid_in[kind, code] += amount
        pay(self.house, kind, code, amount)

    def _begin(self):
        super()._begin()
        self._pay("capital", None, self.fate.choice(_MEANS))
        for code in BROKERS:
            self._pay("collateral", code, self.fate.choice(_MEANS))
            self._pay("share", code, self.fate.choice(_MEANS))

    def _clients_act(self):
        """The weak brokers' clients mostly take out all that they can, so that advances are asked."""
        super()._clients_act()
        for client, code in CLIENTS_BROKERS.items():
            if code in self.broke and self.fate.random() < 0.8:
                self.outside.move(client, -self.outside.free(client))

    def _borne(self):
        return {one.broker.code: defaults.borne(one) for one in fund.defaults()}

    def _mend(self, number):
        sound = [code for code in self.weak if code not in fund.defaulters()]
        owing = [code for code in sound if number == DAYS[-1] or suspensions.loss_of(broker(code))]
        if owing and self.fate.random() < 0.7:
            foreseen = suspensions.foreseen(map(broker, owing))
            declare(self.house, *owing)
            assert {code: self._borne()[code] for code in owing} == foreseen, "the approver saw another loss"
            self.happened["a default"] += len(owing)
        for code, borne in self._borne().items():
            self.happened["a day with a loss"] += bool(borne.loss)
            self.happened["a day with a loss uncovered"] += bool(borne.uncovered)
            if borne.loss and self.fate.random() < 0.25:
                self._pay("recovery", code, self.fate.randint(1, borne.loss))
                self.happened["a recovery"] += 1
        super()._mend(number)

    def run_clock(self):
        seen = len(self.outside.files)
        super().run_clock()
        self._the_fund_bears_exactly_the_losses()
        for code in fund.defaulters():
            sent = (row for file in self.outside.files[seen:] for row in file.rows)
            assert not [row for row in sent if (row.kind, row.other) == (REPAYMENT, code)], (
                "3: a defaulter was repaid directly"
            )

    def _the_fund_bears_exactly_the_losses(self):
        wanted = waterfall.Means(
            {code: self.paid_in["collateral", code] for code in BROKERS},
            {code: self.paid_in["share", code] for code in BROKERS},
            self.paid_in["capital", None],
        )
        for code, borne in self._borne().items():
            wanted = wanted.less(code, borne)
            owed = [one.amount for one in instructions.still_owed() if one[1:3] == ("broker", code)]
            flying = [one.amount for _, one in instructions.in_flight() if one[1:3] == ("broker", code)]
            assert flying or -sum(owed) == borne.uncovered, "3: nobody owes what is uncovered"
        assert fund.means() == wanted, "the means are not what was paid in, less the losses"

    def _end(self):
        self.broke.clear()
        super()._end()

    def _settle(self):
        """Whatever is uncovered is recovered in the end. The rest of a loss may stay with the fund."""
        while True:
            settled = super()._settle()
            uncovered = {code: one.uncovered for code, one in self._borne().items() if one.uncovered}
            if not uncovered:
                return settled
            for code, amount in uncovered.items():
                self._pay("recovery", code, amount)
