"""Tahvil's side of a comparison: a day's figures, and what the old system's prices would do to them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property

from django.db import transaction
from django.db.models import Sum

from settlement.book import balances, positions, reservations
from settlement.changeover.old_files import OldDay
from settlement.day import days, sources
from settlement.models import ClearingLock, Closing, Delivery, Entry, Posting
from settlement.rules.comparing import Cause, Contract, Effect, Figures
from settlement.rules.day import lots, margin
from settlement.rules.day.inputs import Listed
from settlement.rules.day.results import PositionLine
from settlement.rules.values import RIALS, as_rows
from tahvil.persian.dates import parse_day


class OurDay:
    """One closed day, with the expiries that became final in it. Later days change none of this."""

    def __init__(self, closing: Closing) -> None:
        self.closing, self.day = closing, closing.day.day
        self.quotes = {quote.symbol: quote for quote in closing.quotes.all()}
        self.series = sources.as_listed(days.listed(self.day).filter(symbol__in=self.quotes))
        self.months = sources.months_of((one.month for one in self.series), self.day)

    @cached_property
    def lines(self) -> dict[str, list[PositionLine]]:
        """By client, as the close left them."""
        return {
            client: as_rows(PositionLine, own)
            for client, own in self.closing.accounts.values_list("client", "lines")
        }

    def figures(self) -> Figures:
        held, required, released = {}, Counter[str](), self._released()
        opened = lots.positions(positions.exercised(self.closing))
        for client, lines in self.lines.items():
            for line in lines:
                if opened and (client, line.symbol) in opened:
                    opened[client, line.symbol] += line.position
                elif line.position and line.symbol not in released:
                    held[client, line.symbol] = line.position
                    required[client] += line.required
        for (client, symbol), position in opened.items():
            if position and symbol not in released:
                held[client, symbol] = position
                required[client] += positions.line_at(self.quotes[symbol], position).required
        return Figures(
            prices=_prices(self.closing), positions=held, balances=self._balances(), required=required
        )

    def _released(self) -> set[str]:
        """Find the symbols whose expiry was final by the end of the day."""
        final = Delivery.objects.filter(state=Delivery.State.FINAL, expiry__last_trading_day__lte=self.day)
        by_key = {reservations.posting_key(one.final_run): one for one in final.select_related("final_run")}
        posted = Posting.objects.filter(key__in=by_key, day__lte=self.day).values_list("key", flat=True)
        ended = final.filter(pk__in=[by_key[key].pk for key in posted])
        return set(ended.values_list("expiry__series__symbol", flat=True))

    @transaction.atomic
    def _balances(self) -> dict[str, int]:
        """Take what was posted on later days off the present balances."""
        ClearingLock.take()
        found = {client: held.amount for (client, _), held in balances.read(None, asset=RIALS).items()}
        later = Entry.objects.filter(
            posting__in=Posting.objects.filter(day__gt=self.day), party=Entry.Party.CLIENT, asset=RIALS
        )
        for client, amount in later.order_by().values_list("code").annotate(Sum("amount")):
            found[client] = found.get(client, 0) - amount
        return found

    def contracts(self) -> dict[str, Contract]:
        found = {}
        for one in self.series:
            month, quote = self.months[one.month], self.quotes[one.symbol]
            worth = max(one.strike, quote.underlying or 0, 0 if one.right else quote.price or 0) * month.size
            found[one.symbol] = Contract(is_future=not one.right, units=month.priced_units, worth=worth)
        return found

    def margin_effects(self, theirs: Mapping[str, int]) -> dict[str, Effect]:
        """Work out, by symbol, what the old system's prices add to one contract's required margin."""
        return dict((*self._of_options(theirs), *self._of_futures()))

    def _of_options(self, theirs: Mapping[str, int]) -> Iterator[tuple[str, Effect]]:
        for one in self.series:
            month, quote = self.months[one.month], self.quotes[one.symbol]
            if not (one.right and quote.underlying and quote.price):
                continue
            close, underlying = (
                theirs.get(one.symbol, quote.price),
                theirs.get(month.future, quote.underlying),
            )
            if close != quote.price:
                cause = Cause.of_price(one.symbol, quote.price, close)
            elif underlying != quote.underlying:
                cause = Cause.of_price(month.future, quote.underlying, underlying)
            else:
                continue
            each, _ = margin.of_option(
                month.margin,
                one.right,
                one.strike,
                underlying,
                close,
                bool(month.future),
                month.additional_margin,
            )
            yield one.symbol, Effect(cause, each.required - quote.required)

    def _of_futures(self) -> Iterator[tuple[str, Effect]]:
        """A product's margin follows the prices of all its months, some days later."""
        products: dict[tuple[str, str], list[Listed]] = defaultdict(list)
        for one in self.series:
            if not one.right:
                products[self.months[one.month].margin_from, self.months[one.month].product].append(one)
        for since in {since for since, _ in products}:
            if (then := Closing.latest(day=parse_day(since))) is None:
                continue
            ours, theirs = _prices(then), OldDay(then.day.day).prices()
            for product in (product for day, product in products if day == since):
                listed = days.listed(then.day.day).filter(expiry__product__code=product, symbol__in=ours)
                own = {symbol: ours[symbol] for symbol in listed.values_list("symbol", flat=True)}
                yield from self._of_product(products[since, product], own, theirs)

    def _of_product(
        self, series: list[Listed], ours: Mapping[str, int], given: Mapping[str, int]
    ) -> Iterator[tuple[str, Effect]]:
        theirs = {symbol: given.get(symbol, price) for symbol, price in ours.items()}
        if theirs == ours:
            return
        worst = max(ours, key=lambda symbol: abs(theirs[symbol] - ours[symbol]))
        for one in series:
            terms = self.months[one.month].margin
            own, other = (margin.of_future(terms, list(prices.values()))[0] for prices in (ours, theirs))
            yield (
                one.symbol,
                Effect(Cause.of_price(worst, ours[worst], theirs[worst]), other.required - own.required),
            )


def _prices(closing: Closing) -> dict[str, int]:
    return {
        symbol: price for symbol, price in closing.quotes.values_list("symbol", "price") if price is not None
    }
