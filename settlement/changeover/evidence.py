"""What the comparisons show, taken together: for the pages, and as the workbook that the switch rests on."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal

from django.utils import timezone
from django.utils.translation import gettext

from settlement.changeover import old_files
from settlement.models import Acceptance, Agreement, Cause, Difference, TradingDay
from settlement.models.comparing import Figure
from tahvil.message import Message
from tahvil.persian.dates import Day
from tahvil.persian.display import say
from tahvil.tables import allowance
from tahvil.tables.writer import Rows, to_xlsx


def title(cause: Cause) -> Message:
    if cause.what == Figure.PRICE:
        return Message("The price of %(symbol)s", symbol=cause.symbol)
    if cause.what == Figure.POSITION:
        return Message("Positions in %(symbol)s: a trade is missing or differs", symbol=cause.symbol)
    if cause.what == Figure.BALANCE and cause.client:
        return Message("The balance of client %(client)s, unexplained", client=cause.client)
    if cause.what == Figure.BALANCE:
        return Message("Balances that no price or position explains")
    if cause.client:
        return Message("The required margin of client %(client)s, unexplained", client=cause.client)
    return Message("Required margins that no price or position explains")


@dataclass
class Item:
    """One cause, over all the days on which it shows."""

    cause: Cause  # on the day when the most was at stake
    days: list[Agreement] = field(default_factory=list)
    acceptance: Acceptance | None = None

    @property
    def title(self) -> Message:
        return title(self.cause)


@dataclass
class DaySummary:
    agreement: Agreement
    causes: int = 0
    unaccepted: int = 0  # of its causes
    accepted_figures: int = 0

    @property
    def compared(self) -> int:
        return sum(self.agreement.compared.values())

    @property
    def differing(self) -> int:
        return sum(self.agreement.differing.values())

    @property
    def agreeing(self) -> Decimal:
        """The share of the figures that agree. It is rounded down, so that 100% means all."""
        return Decimal((self.compared - self.differing) * 10_000 // max(self.compared, 1)) / 10_000


class Evidence:
    """Every compared day, oldest first, and every cause, largest first; or only one day's."""

    def __init__(self, day: Day | None = None) -> None:
        agreements = Agreement.objects.filter(day=day) if day else Agreement.objects.all()
        summaries = {one.pk: DaySummary(one) for one in agreements}
        acceptances = Acceptance.objects.select_related("user").in_bulk(field_name="key")
        items: dict[str, Item] = {}
        for cause in Cause.objects.filter(agreement__in=summaries):
            summary = summaries[cause.agreement_id]
            cause.agreement = summary.agreement
            item = items.setdefault(cause.key, Item(cause, acceptance=acceptances.get(cause.key)))
            item.days = sorted([*item.days, summary.agreement], key=lambda one: one.day)
            summary.causes += 1
            if item.acceptance:
                summary.accepted_figures += cause.count
            else:
                summary.unaccepted += 1
        self.days, self.items = list(summaries.values()), list(items.values())

    @property
    def unaccepted(self) -> list[Item]:
        return [item for item in self.items if item.acceptance is None]

    def uncompared(self) -> list[Day]:
        """List the closed days after the first compared one of which the old system has said nothing."""
        if not self.days:
            return []
        compared = [one.agreement.day for one in self.days]
        closed = TradingDay.objects.filter(state=TradingDay.State.CLOSED, day__gt=compared[0])
        return list(closed.exclude(day__in=compared).order_by("day").values_list("day", flat=True))

    def workbook(self) -> bytes:
        """Write the whole evidence, in the active language."""
        allowance.foresee(8 * sum(one.differing for one in self.days))
        return to_xlsx(
            {
                gettext("Summary"): self._summary(),
                gettext("Days compared"): self._days(),
                gettext("Causes"): self._causes(),
                gettext("Differences"): self._differences(),
                gettext("Files compared"): _files(),
            }
        )

    def _summary(self) -> Rows:
        return [
            [gettext("Tahvil beside the old system"), timezone.now()],
            [gettext("Days compared"), len(self.days)],
            [gettext("Days with no difference"), sum(not one.differing for one in self.days)],
            [gettext("Closed days not compared"), len(self.uncompared())],
            [gettext("Figures compared"), sum(one.compared for one in self.days)],
            [gettext("Figures that differ"), sum(one.differing for one in self.days)],
            [gettext("Causes"), len(self.items)],
            [gettext("Causes not accepted"), len(self.unaccepted)],
        ]

    def _days(self) -> Iterator[list[object]]:
        yield [
            gettext("Date"),
            gettext("Agreement, in per cent"),
            *(
                f"{label}: {word}"
                for label in Figure.labels
                for word in (gettext("compared"), gettext("differing"))
            ),
            gettext("Causes"),
            gettext("Causes not accepted"),
            gettext("Clients that the old accounts leave out"),
            gettext("Hash of the closing's result"),
        ]
        for one in self.days:
            made = one.agreement
            counts = (
                counted.get(what, 0) for what in Figure.values for counted in (made.compared, made.differing)
            )
            yield [
                made.day,
                one.agreeing * 100,
                *counts,
                one.causes,
                one.unaccepted,
                made.unnamed,
                made.closing.result_hash,
            ]

    def _causes(self) -> Iterator[list[object]]:
        yield [
            gettext("Cause"),
            gettext("First day"),
            gettext("Last day"),
            gettext("Clients"),
            gettext("Rials at stake"),
            gettext("Why it is accepted"),
            gettext("Accepted by"),
            gettext("Accepted at"),
        ]
        for item in self.items:
            said = item.acceptance
            yield [
                say(item.title),
                item.days[0].day,
                item.days[-1].day,
                item.cause.clients,
                item.cause.rials,
                *([said.reason, said.user.get_username(), said.at] if said else []),
            ]

    def _differences(self) -> Iterator[list[object]]:
        yield [
            gettext("Date"),
            gettext("Figure compared"),
            gettext("Client code"),
            gettext("Symbol"),
            gettext("Tahvil"),
            gettext("The old system"),
            gettext("Difference"),
            gettext("Cause"),
        ]
        titles = {item.cause.key: say(item.title) for item in self.items}
        labels = {what: str(label) for what, label in Figure.choices}
        for made in (one.agreement for one in self.days):
            keys = dict(made.causes.values_list("id", "key"))
            for one in Difference.objects.filter(cause__agreement=made):
                cause = titles.get(keys.get(one.cause_id, ""))
                yield [
                    made.day,
                    labels[one.what],
                    one.client,
                    one.symbol,
                    one.ours,
                    one.theirs,
                    one.gap,
                    cause,
                ]


def _files() -> Iterator[list[object]]:
    yield [gettext("Date"), gettext("File"), gettext("Rows"), gettext("Received at"), "SHA-256"]
    for file in old_files.accepted().order_by("as_of", "id"):
        yield [file.as_of, file.name, file.rows, file.received_at, file.sha256]
