"""Play a market's days in this installation, taking every approval as given."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from django.contrib.auth.models import User
from django.utils import timezone

from contracts.models import AdditionalMargin, Deliverable, Expiry, Product, Series, SpecVersion, VatRate
from contracts.services import listing
from settlement.book import clients
from settlement.day import closing, days
from settlement.expiry import allocation, book_lots, exercise, finality, gates, schedule, steps, vaults
from settlement.files import descriptions, folder, kinds, readers
from settlement.files.known import Known
from settlement.files.market import FIGURES, SETTINGS, DayFolder, Market, Month
from settlement.intake import folders, receiving, sources
from settlement.models import Batch, Broker, Delivery, PriceRow, TradingDay, Upload
from settlement.replay import drills
from settlement.rules.values import Price
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.message import Message, Problem, Refused, refuse_if
from tahvil.persian.dates import Day
from tahvil.persian.text import fold, persian_digits
from tahvil.tables.writer import to_csv

REASON = "بازپخش بازار از پوشه"
State = Delivery.State


@contextmanager
def _naming(place: str) -> Iterator[None]:
    """Say where each problem lies: in this place, or in the file of it that the problem names."""
    try:
        yield
    except Refused as refusal:
        named = (
            replace(one, file="/".join(filter(None, (place, one.file.removeprefix(f"{place}/")))))
            for one in refusal.problems
        )
        raise Refused(*named) from None


class Player:
    """`wait` returns when the queued jobs, other than printing, are done. `note` hears each file's notes.

    `margins` are the additional margins that were announced for single months, by the month's code.
    """

    def __init__(
        self,
        market: Market,
        operator: User,
        approver: User,
        wait: Callable[[], None],
        note: Callable[[Problem], None] = lambda problem: None,
        margins: Mapping[str, Mapping[Day, int]] = {},
    ) -> None:
        self.market, self.operator, self.approver = market, operator, approver
        self.wait, self.note, self.margins = wait, note, margins
        self.unpriced: set[int] = set()  # the deliveries of months that ended with no trade and no price

    def play(self) -> Iterator[DayFolder]:
        """Yields each day once it is over, so that the caller can read the book."""
        self.begin()
        for source in self.market.days:
            self.play_day(source)
            yield source

    def begin(self) -> None:
        """List the months, and register the brokers and their clients."""
        for place, month in enumerate(self.market.months, 1):
            with _naming(f"{SETTINGS}, expiry {place}"):
                self._list(month)
        sources.install(self.market.sources)
        self._register(self.market.clients)
        SpecVersion.objects.filter(product__code__in={one.product for one in self.market.months}).update(
            assumed=[]
        )
        VatRate.objects.update(assumed=False)

    def _list(self, month: Month) -> None:
        if (product := Product.objects.filter(code=month.product).first()) is None:
            raise Refused(Message("No product has the code “%(code)s”.", code=month.product))
        named = month.month or month.last_trading_day
        plan = listing.plan(
            product,
            named.year,
            named.month,
            month.first_trading_day,
            month.last_trading_day,
            None,
            month.strikes,
        )
        plan.expiry.seed = month.seed or plan.expiry.own_code()
        plan.expiry.save()
        self._add_margins(plan.expiry, month)
        Series.objects.bulk_create(plan.series)
        spelled = {fold(symbol): symbol for symbol in Deliverable.objects.values_list("symbol", flat=True)}
        spelled |= {fold(name): symbol for name, symbol in Deliverable.by_other_name().items()}
        plan.expiry.deliverables.set(
            product.deliverables.get_or_create(symbol=spelled.get(fold(one), one), defaults={"name": one})[0]
            for one in month.deliverables or [asset.symbol for asset in plan.deliverables]
        )

    def _add_margins(self, expiry: Expiry, month: Month) -> None:
        for day, amount in {**self.margins.get(expiry.code, {}), **month.additional_margin}.items():
            AdditionalMargin.objects.create(
                product=expiry.product, expiry=expiry, in_force_from=day, amount=amount, active=True
            )

    def _register(self, file: Path) -> None:
        known = Known(aliases=clients.aliases(), source=descriptions.matching(self.market.sources, file.name))
        for code in {
            row.broker for row in readers.read(kinds.CLIENTS, folder.content(file), file.name, known).rows()
        }:
            Broker.objects.get_or_create(code=code, defaults={"name": f"کارگزاری {persian_digits(code)}"})
        self._taken([folders.send(file, kinds.CLIENTS, None, self.operator, REASON, confirmed=True)], "")

    def _taken(self, sent: list[Upload], place: str) -> None:
        self._finish()
        problems: list[Problem] = []
        for upload in Upload.objects.filter(pk__in=[one.pk for one in sent]).order_by("id"):
            problems += (replace(Problem.from_json(one), file=upload.name) for one in upload.problems)
            for note in upload.notes:
                self.note(replace(Problem.from_json(note), file=f"{place}/{upload.name}".lstrip("/")))
        refuse_if(problems)

    def _finish(self, subject: Delivery | TradingDay | None = None) -> None:
        self.wait()
        if failed := Job.objects.filter(state=Job.State.FAILED).first():
            raise Refused(Message("A background job failed: %(error)s", error=failed.error))
        if subject and (last := queue.jobs_of(subject).first()) and last.state == Job.State.REFUSED:
            raise Refused(*map(Problem.from_json, last.problems))

    def play_day(self, source: DayFolder) -> None:
        with _naming(source.path.name):
            day = self.load(source)
            if self.market.days and source.day == self.market.days[0].day:
                drills.pay_in(self.market, source.day)
            self.close(day)
            self.settle(source)
            with _naming(FIGURES):
                drills.default(source.figures().defaults, self.approver)
            self.compare(source)
        now = timezone.now()
        Batch.objects.filter(confirmed_at=None).update(sent_at=now, confirmed_at=now)

    def load(self, source: DayFolder) -> TradingDay:
        day = days.open_day(source.day, self.operator)
        for name in source.strays:
            self.note(
                Problem(
                    Message("This file is not read, because no kind of file has its name."),
                    source.label(name),
                )
            )
        for file in (file for kind, file in source.files if kind == kinds.CLIENTS):
            self._register(file)
        files = [(file, kind) for kind, file in source.files if kind != kinds.CLIENTS]
        self._taken(
            [folders.send(*one, day, self.operator, REASON, confirmed=True) for one in files],
            source.path.name,
        )
        for month in self.market.months:
            if month.price and month.last_trading_day == source.day:
                named = month.month or month.last_trading_day
                listed = Expiry.objects.filter(
                    product__code=month.product, year=named.year, month=named.month
                )
                folders.set_price(listed.get(last_trading_day=source.day), month.price, self.operator, REASON)
        folders.enter_figures(source, day, self.operator, REASON)
        return day

    def compare(self, source: DayFolder) -> None:
        """Take the old system's figures for the day, which has them compared."""
        options: dict[str, Any] = {"confirmed": True, "as_of": source.day}
        sent = [folders.send(file, kind, None, self.operator, **options) for kind, file in source.old]
        self._taken(sent, source.path.name)

    def close(self, day: TradingDay) -> None:
        closing.start(day, self.operator, confirmed=True)
        self._finish(day)

    def settle(self, source: DayFolder) -> None:
        """Judge the day's expiries one after another, and then post those that are fixed.

        A future comes after the options on it are final.
        """
        own = {(month.product, month.last_trading_day) for month in self.market.months}
        due = [
            one
            for one in schedule.due_by(source.day)
            if (one.expiry.product.code, one.expiry.last_trading_day) in own and one.pk not in self.unpriced
        ]
        waiting = [one for one in due if exercise.awaited(one.expiry)]
        self._settle([one for one in due if one not in waiting], source)
        self._settle([one for one in waiting if not exercise.awaited(one.expiry)], source)

    def _settle(self, deliveries: list[Delivery], source: DayFolder) -> None:
        proposals = []
        for delivery in deliveries:
            with _naming(delivery.expiry.code):
                proposals += self._judge(delivery, source)
        for proposal in proposals:
            decisions.approve(proposal, self.approver)
        self._finish()

    def _judge(self, delivery: Delivery, source: DayFolder) -> list[Proposal]:
        first = delivery.state != State.NOTICED
        if delivery.state == State.LISTED:
            steps.open_intake(delivery, self.operator)
        if untraded := first and not book_lots.is_cleared(delivery):
            self._file_for_untraded(delivery, source)
        try:
            (steps.close_intake if first else allocation.start)(delivery, self.operator)
            self._finish(delivery)
        except Refused as refusal:
            if not untraded:
                raise
            why = Message("It never traded, and is left unfinished. %(why)s", why=refusal.problems[0].message)
            self.note(Problem(why, delivery.expiry.code))
            self.unpriced.add(delivery.pk)
            return []
        delivery.refresh_from_db()
        vaults.mark_all_in_use(delivery, self.operator)
        if first:
            steps.issue_notices(delivery, self.operator, delivery.preview.pk, REASON)
        if first and delivery.expiry.product.is_option:
            return []
        return [finality.propose_final(delivery, self.operator, delivery.preview.pk, REASON)]

    def _file_for_untraded(self, delivery: Delivery, source: DayFolder) -> None:
        """A month that never traded is not in the book, so it ends on empty files and the day's prices."""
        files = {
            kind: to_csv([[column.name for column in kinds.COLUMNS[kind]]])
            for kind in (kinds.CASH, kinds.HOLDINGS)
        }
        priced = PriceRow.objects.filter(upload__day__day=source.day, upload__state=Upload.State.ACCEPTED)
        if closes := {row[0]: row for row in priced.order_by("id").values_list(*Price._fields)}:
            files[kinds.PRICES] = to_csv([Price._fields, *closes.values()])
        delivery.refresh_from_db()
        for kind in sorted(files.keys() & set(gates.kinds_taken(delivery, from_staff=True))):
            receiving.receive(kind, files[kind], f"{kind}.csv", self.operator, delivery, confirmed=True)
        self._finish()
